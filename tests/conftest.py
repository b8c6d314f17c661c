import json
import os

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")

from mogw.runtime.blas import prefer_fast_kernels  # noqa: E402

prefer_fast_kernels()

from molecules import write_xyz  # noqa: E402

from mogw.cli.main import main  # noqa: E402


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command line beside water.xyz, for its status, output, error and JSON."""
    monkeypatch.chdir(tmp_path)
    for name in ("water", "H2", "HI", "amino"):
        write_xyz(tmp_path, name)

    def command(line):
        words = line.split()
        status, out = main([words[0], "--json", "out.json", *words[1:]]), tmp_path / "out.json"
        return status, *capsys.readouterr(), json.loads(out.read_text()) if out.exists() else None

    return command
