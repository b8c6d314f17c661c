"""The plan of a calculation before its SCF, from stand-in orbitals of the right number and kind."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg

from mogw.errors import InputError
from mogw.meanfield.operators import Operators
from mogw.meanfield.orbitals import Orbitals, transition_energies
from mogw.meanfield.reference import Reference
from mogw.meanfield.selection import active_masks
from mogw.meanfield.symmetry import point_group
from mogw.methods.job import Job
from mogw.units import MB

_DOUBT = 1.3  # the stand-in orbitals may overstate the need by this much
_USUAL_CYCLES = 9


def planned(gw: Any, strict: bool) -> Job:
    """Unless `strict`, a job is refused only if it is sure not to fit."""
    reference, budget = _stand_in(gw), gw.max_memory
    try:
        return (
            gw._plan(reference)
            if strict
            else gw.copy().set(max_memory=_DOUBT * budget)._plan(reference)
        )
    except InputError:
        return gw._plan(reference)


def _stand_in(gw: Any) -> Reference:
    """The kinetic energy of the basis says well enough how its empty levels are spread."""
    mol, group = gw.mol, point_group(gw.mol)
    blocks = group.adapted_functions(mol) if group else {0: np.eye(mol.nao)}
    kinetic, overlap = mol.intor("int1e_kin"), mol.intor("int1e_ovlp") + 1e-8 * np.eye(mol.nao)
    levels = [scipy.linalg.eigvalsh(f.T @ kinetic @ f, f.T @ overlap @ f) for f in blocks.values()]
    order = np.argsort(np.concatenate(levels))
    irrep = np.repeat(list(blocks), [f.shape[1] for f in blocks.values()])[order]
    rising, spins = np.concatenate(levels)[order], []
    for count in mol.nelec if mol.spin else mol.nelec[:1]:
        occupied = np.arange(mol.nao) < count
        below = -0.3 - 0.02 * (count - 1 - np.arange(mol.nao))
        energy = np.where(occupied, below, 0.1 + 0.6 * (rising - rising[min(count, mol.nao - 1)]))
        spins.append(Orbitals(energy, np.eye(mol.nao), occupied, occupied, irrep))
    masks = active_masks(gw.frozen, np.array([orbitals.occupied for orbitals in spins]))
    spins = [replace(orbitals, active=mask) for orbitals, mask in zip(spins, masks)]
    if not any(orbitals.holes.size and orbitals.particles.size for orbitals in spins):
        raise InputError("No occupied or no virtual orbitals are left. Check --frozen and --basis.")
    return Reference(mol, spins, group, Operators(gw._scf, gw.max_memory), [], stand_in=True)


def lines(job: Job) -> list[str]:
    needs, resources = job.needs, job.resources
    on_disk = needs.factor if resources.scratch else 0
    cycles = 1 if job.method == "G0W0" else _USUAL_CYCLES
    seconds = cycles * needs.flops / (0.4 * _multiply_rate())
    duration = f"{seconds / 60:.0f} min" if seconds > 120 else f"{seconds + 1:.0f} s"
    return [
        f"sizes    {sum(job.products.sizes.values())} product functions, "
        f"{transition_energies(job.spins).size} transitions, {len(job.states)} states",
        f"memory   {(needs.in_core(resources.threads) - on_disk) / MB:.0f} MB for each process",
        f"disk     {on_disk / MB:.0f} MB",
        f"time     roughly {duration}, after the SCF",
    ]


def _multiply_rate() -> float:
    """Flops per second."""
    matrix, times = np.ones((800, 800)), []
    for _ in range(3):
        began = time.perf_counter()
        np.dot(matrix, matrix.copy())
        times.append(time.perf_counter() - began)
    return 2 * len(matrix) ** 3 / min(times)
