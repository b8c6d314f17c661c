from mogw.cli.main import main

raise SystemExit(main())
