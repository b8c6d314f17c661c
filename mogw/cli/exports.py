"""The files that one calculation can write beside its JSON: spectrum, picture and orbitals."""

from pathlib import Path
from typing import Any

import numpy as np
from pyscf.tools import molden

from mogw.cli.request import Request
from mogw.files.output import replacing
from mogw.files.text import printable
from mogw.report import plots
from mogw.report.records import Report
from mogw.units import EV

_THEORIES = ("gw", "exchange", "mean_field")


def write_all(gw: Any, report: Report, request: Request, file: str, basis: str) -> None:
    """All ranks compute the spectrum, and the first one writes."""
    paths = {kind: request.output(kind, file, basis) for kind in ("spectrum", "plot", "molden")}
    if paths["spectrum"] or paths["plot"]:
        by_spin = [[row.orbital for row in report.rows if row.spin == spin] for spin in (0, 1)]
        orbs = by_spin if report.unrestricted else by_spin[0]
        omega, curves = gw._photoemission(
            None, request.width, _THEORIES, orbs=orbs, line_shape="gaussian"
        )
    if not gw._finished().job.resources.team.leads:
        return
    if paths["spectrum"]:
        _write_spectrum(paths["spectrum"], omega, curves)
    if paths["plot"]:
        title = printable(f"{Path(file).name}: {report.method}, {Path(basis).name}")
        _draw(paths["plot"], gw, report, omega, curves, title)
    if paths["molden"]:
        _write_molden(paths["molden"], gw)


def _write_spectrum(path: Path, omega: np.ndarray, curves: dict[str, np.ndarray]) -> None:
    header = ",".join(["energy_ev", *(f"{theory}_per_ev" for theory in curves)])
    columns = np.column_stack([omega * EV, *(curve / EV for curve in curves.values())])
    with replacing(path) as draft:
        np.savetxt(draft, columns, "%.6f", ",", header=header, comments="")


def _draw(
    path: Path,
    gw: Any,
    report: Report,
    omega: np.ndarray,
    curves: dict[str, np.ndarray],
    title: str,
) -> None:
    from matplotlib.figure import Figure

    widths = [2, 3, 2][: 2 + bool(report.cycles)]
    figure = Figure(figsize=(2.1 * sum(widths), 4.2), layout="constrained")
    panels: Any = figure.subplots(1, len(widths), width_ratios=widths)
    plots.level_diagram(panels[0], report, "")
    plots.spectrum(panels[1], omega, {name: curves[name] for name in ("mean_field", "gw")}, title)
    if report.cycles:
        plots.convergence(panels[2], report.cycles, gw.conv_tol, "")
    with replacing(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=130)


def _write_molden(path: Path, gw: Any) -> None:
    outcome = gw._finished()
    mol, group = gw.mol, outcome.job.reference.group
    with replacing(path) as draft, draft.open("w") as file:
        molden.header(mol, file)
        for spin, orbitals in zip(("Alpha", "Beta"), outcome.spins):
            labels = [group.label(irrep) if group else "A" for irrep in orbitals.irrep]
            occupation = orbitals.occupied * 2 / len(outcome.spins)
            molden.orbital_coeff(
                mol, file, orbitals.coeff, spin, labels, orbitals.energy, occupation
            )
