"""The five stages of G0W0. The options have chosen an algorithm for each."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mogw.algorithms import catalogue
from mogw.compression.dropped import DroppedScreening
from mogw.compression.potentials import Spectrum, compressed
from mogw.environment.solvent import reaction_shifts
from mogw.errors import InputError
from mogw.gw.job import Job
from mogw.gw.result import GWResult
from mogw.gw.stages import density_hamiltonian
from mogw.products.basis import ProductBasis
from mogw.products.factor import MOFactor
from mogw.products.transform import build_factor
from mogw.quasiparticle.automatic import automatic_solution
from mogw.quasiparticle.fitted import with_error_from
from mogw.quasiparticle.frontier_search import contenders
from mogw.quasiparticle.levels import Equations, Level
from mogw.quasiparticle.solution import LevelsOnly, Solution
from mogw.reference.orbitals import SpinOrbitals, State, active_states
from mogw.runtime.threads import serial_blas
from mogw.screening.imaginary import AxisSamples

_CUTOFF_SHARES = np.array([0.5, 0.7, 1.0])
_RIVAL = 0.7  # of the strongest root's weight


class Pipeline:
    def __init__(self, job: Job) -> None:
        self.job = job
        self._spins = job.spins  # of the last solution
        self._spectra: dict[int, Spectrum] = {}  # of its compression
        self._contenders: list[State] | None = None

    def result(self) -> GWResult:
        job, cutoff = self.job, self.job.settings.empty_cutoff
        solution = (
            catalogue.frequencies(job.settings).run(self)
            if cutoff is None
            else self._extrapolated(cutoff)
        )
        missed = [state for state in self._contenders or () if state not in solution.levels]
        return GWResult(
            job, job.spins, solution, self._columns, job.spins, job.spins, missed=missed
        )

    def solve(self, spins: SpinOrbitals | None = None) -> Solution:
        """With the mean field's orbitals, or with others in the place of its empty ones."""
        job, treatment = self.job, catalogue.frequencies(self.job.settings)
        settings = replace(job.settings, tol=job.solver_tol)
        self._spins = spins or job.spins
        equations = replace(self.equations, spins=self._spins)  # 1: the mean field
        factor, dropped = self._compressed(self.products(self._spins))  # 2: the products
        screening = treatment.screening(factor, settings)  # 3: W
        states = self._states(factor, screening, equations)
        solution = treatment.solution(screening, equations, states, settings)  # 4, 5: Sigma, levels
        if dropped is not None:
            solution.levels = dropped.added_to(solution.levels, factor)
        for state, level in solution.levels.items():
            if planned := job.planned_error(state):
                solution.levels[state] = _less_sure(level, planned)
        return solution

    @cached_property
    def equations(self) -> Equations:
        job = self.job
        with job.resources.timing("exchange"), serial_blas(job.reference.mol.nao):
            if (operators := job.reference.operators).gives_levels_alone:
                rows = [*job.states, *job.candidates]
                levels = operators.static_levels(job.spins, rows, job.resources)
                hamiltonian = np.array([np.diag(of_spin) for of_spin in levels])
            else:
                hamiltonian = job.reference.exchange_hamiltonian(job.resources.ranks)
        if job.settings.gw_density:
            hamiltonian = density_hamiltonian(job, hamiltonian)
        equations = Equations(job.spins, hamiltonian, job.solver_tol, job.settings.qpe_linearized)
        return equations.raised(job.trimming.added_back) if job.trimming else equations

    @cached_property
    def _basis(self) -> ProductBasis:
        job = self.job
        return (job.trimming.products if job.trimming else job.products).build(job.resources)

    def products(self, spins: SpinOrbitals) -> MOFactor:
        rows = [state for state in self.job.rows if spins[state.spin].active[state.orbital]]
        job = self.job
        return build_factor(
            self._basis, spins, rows, job.resources, dtype=job.dtype, read_once=job.read_once
        )

    def _compressed(self, factor: MOFactor) -> tuple[MOFactor, DroppedScreening | None]:
        job, settings = self.job, self.job.settings
        if catalogue.compression(settings) is None:
            return factor, None
        with job.resources.timing("compression"):
            self._spectra = catalogue.compression(settings).spectra(
                factor, self._basis, job.reference, settings
            )
            dropped = DroppedScreening(factor, job.rows if job.widens else job.states, settings.tol)
            return compressed(factor, self._spectra, settings.n_eig, settings.tol), dropped

    def _states(self, factor: MOFactor, screening: object, equations: Equations) -> list[State]:
        """Those asked for; and, if the window may widen, all that could be the frontier."""
        job = self.job
        if self._contenders is None:
            samples = screening if isinstance(screening, AxisSamples) else None
            if (
                factor.reaction and job.candidates
            ):  # a solvent favours the more compact of two levels
                equations = equations.raised(
                    reaction_shifts(factor, [*job.states, *job.candidates], job.settings.tol)
                )
            self._contenders = contenders(factor, samples, equations, job.states, job.candidates)
        return [*job.states, *self._contenders] if job.widens else list(job.states)

    def _extrapolated(self, cutoff: float) -> Solution:
        """E(cutoff) = E + c / cutoff (Umari 2009), from three cutoffs on the empty states."""
        job, cutoffs = self.job, cutoff * _CUTOFF_SHARES
        if any(job.spins[s].energy[p] >= cutoffs[0] for s, p in job.states) or not any(
            o.holes.size and o.lumo < cutoffs[0] for o in job.spins
        ):
            raise InputError("empty_cutoff must be over twice the LUMO and each level in orbs.")
        samples = AxisSamples(self.products(job.spins), job.settings.tol)
        states = self._states(samples.factor, samples, self.equations)
        true = automatic_solution(samples, self.equations, states).levels
        del samples
        energies = []
        for highest in cutoffs:
            solution = self.solve(
                [replace(o, active=o.active & (o.energy < highest)) for o in job.spins]
            )
            energies.append([solution.levels[state].energy for state in states])
        limits = np.linalg.pinv(np.vander(1 / cutoffs, 2))[1] @ energies
        moved = {s: _moved(solution.levels[s], limit) for s, limit in zip(states, limits)}
        solution.levels = with_error_from(moved, true)
        return solution

    def _columns(self, states: Sequence[State]) -> MOFactor:
        settings, spins = self.job.settings, self._spins
        if not catalogue.frequencies(settings).gives_spectra:
            LevelsOnly.refuse()
        factor = build_factor(self._basis, spins, active_states(spins), self.job.resources, states)
        if not self._spectra:
            return factor
        return compressed(factor, self._spectra, settings.n_eig, settings.tol)


def _less_sure(level: Level, planned: float) -> Level:
    """A shift this small can make another of a fractured level's roots the strongest."""
    error = max(math.hypot(level.error, planned), level.distance_to_rivals(_RIVAL))
    return replace(level, error=error)


def _moved(level: Level, energy: float) -> Level:
    step = energy - level.energy
    return replace(level.moved(step), shift=level.shift + step / level.z)
