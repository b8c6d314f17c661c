"""What a GW calculation can write beside its JSON: spectrum, picture, orbitals and density.

All ranks call a writer: they compute together, and the first one writes.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pyscf.tools import cubegen, molden

from mogw.cli.console import Console
from mogw.cli.run import Run
from mogw.files.output import replacing
from mogw.files.text import printable
from mogw.report.plots import photoemission_grid
from mogw.scf.variants import plain_molecule
from mogw.units import EV

_THEORIES = ("gw", "exchange", "mean_field")
_MOLDEN_LIMIT = 4  # g functions
_CUBE_STEP = 0.2  # Bohr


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


def write_columns(path: Path, header: Sequence[str], columns: list[Any], run: Console) -> None:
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
    save_figure(path, panels[1], f"{document['method']}, {Path(run.basis).name}", run)


def save_figure(path: Path, axes: Any, method: str, run: Console) -> None:
    def write() -> None:
        with replacing(path) as draft:
            axes.figure.savefig(draft, format=path.suffix[1:].lower(), dpi=130)

    title = printable(f"{Path(run.file).name}: {method}")
    axes.set_title(title, parse_math=False, usetex=False)
    run.ranks.from_leader(write)


def _write_orbitals(path: Path, gw: Any, document: dict[str, Any], run: Run) -> None:
    coeff = np.reshape(gw.mo_coeff, (-1, *gw.mo_coeff.shape[-2:]))
    energy = np.atleast_2d(np.where(np.isnan(gw.mo_energy), run.mf.mo_energy, gw.mo_energy))
    labels = np.full(energy.shape, "A", object)
    for state in gw.to_dict()["states"]:
        labels[int(state["spin"] == "beta"), state["orbital"]] = state["irrep"] or "A"
    write_molden(path, list(zip(coeff, labels, energy, np.atleast_2d(gw.mo_occ))), run)


def _write_density(path: Path | None, gw: Any, document: dict[str, Any], run: Run) -> None:
    density, (occupations, orbitals) = gw.make_rdm1(correlated=True), gw.natural_orbitals()
    dipoles = {
        "dipole_debye": gw.dip_moment(),
        "mean_field_dipole_debye": run.mf.dip_moment(verbose=0),
    }
    document["density"] = dipoles | {"natural_occupations": occupations}
    for name, vector in zip(("GW density matrix", "mean field"), dipoles.values()):
        parts = " ".join(f"{x:z.4f}" for x in vector)
        run.say(f"Dipole of the {name}: {np.linalg.norm(vector):.4f} Debye ({parts})")

    def write_cube() -> None:
        grid = cubegen.Cube(run.mol, resolution=_CUBE_STEP, margin=4.0)
        total = np.reshape(density, (-1, *density.shape[-2:])).sum(axis=0)
        values = []
        for points in np.array_split(grid.get_coords(), 1 + grid.get_ngrids() // 8000):
            functions = run.mol.eval_gto("GTOval", points)
            values.append(np.sum(functions @ total * functions, axis=1))
        with replacing(Path(str(path))) as draft:
            field = np.concatenate(values).reshape(grid.nx, grid.ny, grid.nz)
            grid.write(field, str(draft), "GW density, in electrons per cubic Bohr")

    if path and path.suffix.lower() == ".cube":
        run.ranks.from_leader(write_cube)
    elif path:
        pairs = zip(orbitals.reshape(-1, *orbitals.shape[-2:]), np.atleast_2d(occupations))
        write_molden(path, [(own, ["A"] * n.size, 0 * n, n) for own, n in pairs], run)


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


WRITERS = {
    "spectrum": _write_spectrum,
    "plot": _draw,
    "molden": _write_orbitals,
    "density": _write_density,
}
