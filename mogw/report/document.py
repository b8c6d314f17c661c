"""The JSON result, in eV. docs/files.md gives the schema, whose keys are never removed."""

import json
import math
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mogw import __version__
from mogw.files.output import replacing
from mogw.report.records import Report, Row
from mogw.units import EV

SCHEMA_VERSION = 1


def as_document(report: Report) -> dict[str, Any]:
    return {
        "schema_version": SCHEMA_VERSION,
        "method": report.method,
        "converged": report.converged,
        "ip_ev": report.ip * EV,
        "ea_ev": report.ea * EV,
        "gap_ev": (report.ip - report.ea) * EV,
        "states": [_state(row, report.unrestricted) for row in report.rows],
        "cycles": [
            {"residual_hartree": residual, "ip_ev": ip * EV, "ea_ev": ea * EV, "seconds": seconds}
            for residual, ip, ea, seconds in report.cycles
        ],
        "versions": {"mogw": __version__}
        | {n: version(n) for n in ("pyscf", "numpy", "scipy", "numba")},
    }


def _state(row: Row, unrestricted: bool) -> dict[str, Any]:
    return {
        "label": row.label,
        "orbital": row.orbital,
        "spin": ("alpha", "beta")[row.spin] if unrestricted else None,
        "irrep": row.irrep,
        "occupied": row.occupied,
        "mean_field_ev": row.mean_field * EV,
        "sigma_x_minus_vxc_ev": row.exchange * EV,
        "sigma_c_ev": row.correlation * EV,
        "z": row.z,
        "energy_ev": row.energy * EV,
        "error_ev": row.error * EV,
        "within_tol": row.accurate,
        "dominant": row.dominant,
        "rivals": [{"energy_ev": energy * EV, "z": z} for energy, z in row.rivals],
    }


def write_json(path: Path, document: dict[str, Any]) -> None:
    with replacing(path) as draft:
        draft.write_text(json.dumps(_strict(document), indent=2, allow_nan=False) + "\n")


def _strict(value: Any) -> Any:
    """JSON has no NaN and no infinity, so what is unknown becomes null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_strict, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
