"""The G0W0 pipeline: products, screening, self-energy, quasiparticles. Options swap stages."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mogw.compression.lanczos import ritz_states
from mogw.compression.potentials import Spectrum, compressed, response_spectra
from mogw.compression.wannier import wannier_spectrum
from mogw.errors import InputError
from mogw.meanfield.orbitals import Spins, State, active_states
from mogw.methods.job import Job
from mogw.methods.outcome import Outcome
from mogw.products.basis import ProductBasis
from mogw.products.dominant import DominantProducts
from mogw.products.factor import Factor
from mogw.products.local import LocalVertex
from mogw.products.transform import build_factor
from mogw.quasiparticle.automatic import automatic_solution, exact_solution
from mogw.quasiparticle.cubic import cubic_levels
from mogw.quasiparticle.fitted import measured, multipole_solution, spectral_solution
from mogw.quasiparticle.levels import Equations, Level
from mogw.quasiparticle.solution import LevelsOnly, Solution

_CUTOFF_SHARES = np.array([0.5, 0.7, 1.0])


def one_shot(job: Job) -> Outcome:
    settings, resources = job.settings, job.resources
    with resources.timing("exchange"):
        hamiltonian = resources.team.from_leader(job.reference.exchange_hamiltonian)
    equations = Equations(job.spins, hamiltonian, settings.tol, settings.qpe_linearized)
    if settings.freq_int == "cubic":
        return _cubic(job, equations)
    pipeline = _Pipeline(job, equations, job.products.build(resources))
    if settings.freq_int == "lanczos":
        solution = pipeline.without_empty_states()
    elif settings.empty_cutoff is not None:
        solution = pipeline.extrapolated(settings.empty_cutoff)
    else:
        solution = pipeline.solve(job.spins)
    return Outcome(job, job.spins, solution, pipeline.columns)


class _Pipeline:
    def __init__(self, job: Job, equations: Equations, basis: ProductBasis) -> None:
        self._job, self._equations, self._basis = job, equations, basis
        self._spins = job.spins  # of the last solution
        self._spectra: dict[int, Spectrum] = {}  # of its compression

    def solve(self, spins: Spins) -> Solution:
        job, settings = self._job, self._job.settings
        self._spins, equations = spins, replace(self._equations, spins=spins)
        if settings.compression == "wannier":  # first, so that two factors are never held
            with job.resources.timing("compression"):
                arguments = job.reference.mol, self._basis, spins, settings.tol, job.resources
                self._spectra = {0: wannier_spectrum(*arguments)[0]}
        factor = self._factor(spins)
        if settings.compression is None:
            return self._levels(factor, equations)
        true = automatic_solution(factor, equations, job.states).levels
        with job.resources.timing("compression"):
            if settings.compression != "wannier":
                self._spectra = response_spectra(
                    factor, settings.compression, settings.n_eig, settings.tol
                )
            factor = compressed(factor, self._spectra, settings.n_eig, settings.tol)
        solution = self._levels(factor, equations)
        solution.levels = measured(solution.levels, true)
        return solution

    def without_empty_states(self) -> Solution:
        job = self._job
        with job.resources.timing("Lanczos"):
            fock = job.resources.team.from_leader(lambda: job.reference.fock)
            whole, shorter = ritz_states(
                self._factor(job.spins), job.states, fock, job.settings.tol
            )
        rougher = self.solve(shorter).levels if shorter else None
        solution = self.solve(whole)
        if rougher:
            solution.levels = measured(solution.levels, rougher)
        return solution

    def extrapolated(self, cutoff: float) -> Solution:
        """E(cutoff) = E + c / cutoff (Umari 2009), from three cutoffs on the empty states."""
        job, cutoffs = self._job, cutoff * _CUTOFF_SHARES
        if any(job.spins[s].energy[p] >= cutoffs[0] for s, p in job.states) or not any(
            o.holes.size and o.lumo < cutoffs[0] for o in job.spins
        ):
            raise InputError("empty_cutoff must be over twice the LUMO and each level in orbs.")
        true = automatic_solution(self._factor(job.spins), self._equations, job.states).levels
        energies = []
        for highest in cutoffs:
            solution = self.solve(
                [replace(o, active=o.active & (o.energy < highest)) for o in job.spins]
            )
            energies.append([solution.levels[state].energy for state in job.states])
        limits = np.linalg.pinv(np.vander(1 / cutoffs, 2))[1] @ energies
        moved = {s: _moved(solution.levels[s], limit) for s, limit in zip(job.states, limits)}
        solution.levels = measured(moved, true)
        return solution

    def columns(self, states: Sequence[State]) -> Factor:
        settings, spins = self._job.settings, self._spins
        factor = build_factor(self._basis, spins, active_states(spins), self._job.resources, states)
        return (
            compressed(factor, self._spectra, settings.n_eig, settings.tol)
            if self._spectra
            else factor
        )

    def _factor(self, spins: Spins) -> Factor:
        return build_factor(self._basis, spins, self._job.rows, self._job.resources)

    def _levels(self, factor: Factor, equations: Equations) -> Solution:
        settings, states = self._job.settings, self._job.states
        if settings.freq_int == "multipole":
            return multipole_solution(factor, equations, states, settings.npoles)
        solvers = {"exact": exact_solution, "spectral": spectral_solution}
        return solvers.get(settings.freq_int, automatic_solution)(factor, equations, states)


def _moved(level: Level, energy: float) -> Level:
    roots = tuple(root._replace(energy=root.energy + energy - level.energy) for root in level.roots)
    return replace(
        level, energy=energy, roots=roots, shift=level.shift + (energy - level.energy) / level.z
    )


def _cubic(job: Job, equations: Equations) -> Outcome:
    mol, resources = job.reference.mol, job.resources
    with resources.timing("integrals"):
        products = DominantProducts(mol, job.settings.tol, resources)
        vertex = LocalVertex(products, np.unique(mol.aoslice_by_atom()[:, 2:]), resources)
    solution = LevelsOnly(equations, cubic_levels(vertex, equations, job.states, resources))
    return Outcome(job, job.spins, solution, solution.refuse)
