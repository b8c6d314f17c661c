"""All the molecules of one command. One that fails does not stop the others."""

import sys
import traceback
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

from mogw.cli.request import Request, checked_request
from mogw.errors import InputError, NotConverged
from mogw.files.structure import locate, read_structure
from mogw.files.text import printable
from mogw.report.document import SCHEMA_VERSION, write_json
from mogw.report.table import aligned
from mogw.runtime.blas import prefer_fast_kernels
from mogw.runtime.team import Team

_DONE, _FAULT, _BAD_INPUT, _NOT_CONVERGED = 0, 1, 2, 3


def run_all(flags: Namespace, comm: Any, neighbours: int) -> int:
    team = Team(comm)
    request = team.from_leader(partial(checked_request, flags, neighbours))
    team.from_leader(request.check_outputs)
    prefer_fast_kernels()
    statuses, documents = set(), []
    for file in flags.files:
        status, document = _attempt(request, file, comm)
        statuses.add(status)
        documents.append(document)
        if flags.json and team.leads and not flags.dry_run:
            if len(flags.files) > 1:
                write_json(
                    Path(flags.json), {"schema_version": SCHEMA_VERSION, "results": documents}
                )
            elif "error" not in document:
                write_json(Path(flags.json), document)
    if len(documents) > 1 and team.leads and not flags.dry_run:
        print("Summary, in eV", *aligned(_summary(documents)), sep="\n")
    return min(statuses - {_DONE}, default=_DONE)


def _attempt(request: Request, file: str, comm: Any) -> tuple[int, dict[str, Any]]:
    flags, team = request.flags, Team(comm)
    try:
        with team.failing_together():
            structure = team.from_leader(
                lambda: read_structure(locate(file), flags.frame, flags.unit)
            )
            from mogw.cli.molecule import run_molecule  # loads PySCF, which a bad file is spared

            document = run_molecule(request, file, structure, comm)
        return _DONE if document.get("converged", True) else _NOT_CONVERGED, document
    except (InputError, NotConverged) as failure:
        status, message = (
            _BAD_INPUT if isinstance(failure, InputError) else _NOT_CONVERGED,
            str(failure),
        )
    except BrokenPipeError:
        raise
    except (OSError, MemoryError) as failure:
        status, message = _FAULT, str(failure) or "Out of memory. Lower --max-memory."
    except Exception as failure:  # a fault of mogw's own
        traceback.print_exc()
        status, message = _FAULT, repr(failure)
    if team.leads:
        source = f"{file}: " if len(flags.files) > 1 and file not in message else ""
        print(f"mogw: error: {printable(source + message, 1000)}", file=sys.stderr)
    return status, {"file": file, "error": message}


def _summary(documents: list[dict[str, Any]]) -> list[list[str]]:
    table = [["file", "IP", "EA", "gap", "cycles", ""]]
    for document in documents:
        values = [document.get(key) for key in ("ip_ev", "ea_ev", "gap_ev")]
        remark = "failed" if "error" in document else "not converged" * (not document["converged"])
        cells = ["-" if value is None else f"{value:.3f}" for value in values]
        table.append(
            [
                printable(document["file"]),
                *cells,
                str(len(document.get("cycles", [])) or "-"),
                remark,
            ]
        )
    return table
