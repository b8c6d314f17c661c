"""The files that one calculation can write beside its JSON: spectrum, picture and orbitals."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pyscf.tools import molden

from mogw.cli.run import Run
from mogw.files.output import replacing
from mogw.files.text import printable
from mogw.report.plots import photoemission_grid
from mogw.scf.variants import plain_molecule
from mogw.units import EV

_THEORIES = ("gw", "exchange", "mean_field")
_MOLDEN_LIMIT = 4  # g functions


def steps(gw: Any, document: dict[str, Any], run: Run) -> list[Callable[[], None]]:
    """For all ranks to take: they compute together, and the first one writes."""
    writers = {"spectrum": _write_spectrum, "plot": _draw, "molden": _write_orbitals}
    paths = {kind: run.request.output(kind, run.file, run.basis) for kind in writers}
    return [partial(writers[kind], path, gw, document, run) for kind, path in paths.items() if path]


def _write_spectrum(path: Path, gw: Any, document: dict[str, Any], run: Run) -> None:
    levels = [
        (
            (np.nan if s["energy_ev"] is None else s["energy_ev"]) / EV,
            s["mean_field_ev"] / EV,
            s["occupied"],
        )
        for s in document["states"]
    ]
    width, states = run.request.width, run.request.states
    omega = photoemission_grid(levels, width)
    curves = [gw.dos(omega, width, orbs=states, theory=x, line_shape="gaussian") for x in _THEORIES]
    header = ["energy_ev", *(f"{theory}_per_ev" for theory in _THEORIES)]
    write_columns(path, header, [omega * EV, *(curve / EV for curve in curves)], run)


def write_columns(path: Path, header: Sequence[str], columns: list[np.ndarray], run: Run) -> None:
    def write() -> None:
        with replacing(path) as draft:
            np.savetxt(
                draft, np.transpose(columns), "%.6f", ",", header=",".join(header), comments=""
            )

    run.ranks.from_leader(write)


def _draw(path: Path, gw: Any, document: dict[str, Any], run: Run) -> None:
    from matplotlib.figure import Figure

    widths = [2, 3, 2][: 2 + bool(gw.cycles)]
    figure = Figure(figsize=(2.1 * sum(widths), 4.2), layout="constrained")
    panels: Any = figure.subplots(1, len(widths), width_ratios=widths)
    gw.plot_levels(run.request.states, ax=panels[0]).set_title("")
    gw.plot_spectrum(None, run.request.width, ax=panels[1], orbs=run.request.states)
    if gw.cycles:
        gw.plot_convergence(ax=panels[2]).set_title("")
    save_figure(path, panels[1], document["method"], run)


def save_figure(path: Path, axes: Any, method: str, run: Run) -> None:
    def write() -> None:
        with replacing(path) as draft:
            axes.figure.savefig(draft, format=path.suffix[1:].lower(), dpi=130)

    title = printable(f"{Path(run.file).name}: {method}, {Path(run.basis).name}")
    axes.set_title(title, parse_math=False, usetex=False)
    run.ranks.from_leader(write)


def _write_orbitals(path: Path, gw: Any, document: dict[str, Any], run: Run) -> None:
    coeff = np.reshape(gw.mo_coeff, (-1, *gw.mo_coeff.shape[-2:]))
    energy = np.atleast_2d(np.where(np.isnan(gw.mo_energy), run.mf.mo_energy, gw.mo_energy))
    labels = np.full(energy.shape, "A", object)
    for state in gw.to_dict()["states"]:
        labels[int(state["spin"] == "beta"), state["orbital"]] = state["irrep"] or "A"
    write_molden(path, list(zip(coeff, labels, energy, np.atleast_2d(gw.mo_occ))), run)


def write_molden(path: Path, spins: Sequence[tuple[Any, ...]], run: Run) -> None:
    """`spins` hold the coefficients, labels, energies and occupations of each."""
    mol = plain_molecule(run.mol)  # PySCF would look for the point group again, and fail in Ih
    if max(map(mol.bas_angular, range(mol.nbas))) > _MOLDEN_LIMIT:
        run.warn(
            f"Molden's format ends at g functions. The higher ones are left out of {path}, so "
            "its orbitals are no longer orthonormal."
        )

    def write() -> None:
        with replacing(path) as draft, draft.open("w") as file:
            molden.header(mol, file)
            for name, (coeff, labels, energy, occupation) in zip(("Alpha", "Beta"), spins):
                molden.orbital_coeff(mol, file, coeff, name, list(labels), energy, occupation)

    run.ranks.from_leader(write)
