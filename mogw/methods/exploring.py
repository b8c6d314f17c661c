"""What can be asked of a finished calculation: roots, self-energies, spectra and pictures.

Under MPI, all ranks must make these calls together.
"""

from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mogw.errors import InputError, suggestion
from mogw.meanfield.orbitals import State
from mogw.meanfield.selection import chosen_states
from mogw.methods import green
from mogw.methods.base import Calculation
from mogw.quasiparticle.spectra import LINE_SHAPES
from mogw.report import plots
from mogw.units import EV

_WIDTH = 0.1 / EV
_PLOT_WIDTH = 0.3 / EV


class Explorable(Calculation):
    def roots(self, p: int, spin: int | None = None) -> Any:
        """Every solution of orbital p with Z above 0.05, as (energy, Z), heaviest first.

        If unrestricted, this is a pair of such lists, unless `spin` picks 0 or 1.
        """
        outcome = self._finished()
        if spin is None and len(outcome.spins) == 2:
            return self.roots(p, 0), self.roots(p, 1)
        state = self._state(p, spin or 0)
        level, equations = outcome.levels[state], outcome.solution.equations
        if level.roots:
            return list(level.roots)
        found = outcome.solution.each(equations.roots, [state])[state]
        if not equations.linearised and not outcome.cycles:
            found[:1] = [found[0]._replace(energy=level.energy, z=level.z)] if found else []
        return found

    def self_energy(
        self, omega: ArrayLike, eta: float = _WIDTH, *, orbs: Any = None, full: bool = False
    ) -> np.ndarray:
        """Sigma_c(omega + i eta) as [orbital, omega], or [orbital, orbital, omega] if `full`.

        The orbitals are `orbs`, or all, with NaN where not computed. A spin axis comes first.
        """
        points, states = _frequencies(omega), self._wanted(orbs)
        z = points.ravel() + 1j * _width(eta, may_vanish=True)
        outcome = self._finished()
        if not full:
            found = outcome.solution.each(lambda _, sigma: sigma(z), states)
            return self._by_orbital(found, orbs, points.shape)
        matrices = green.self_energy_matrices(outcome, states, z)
        picked = [
            matrix[np.ix_(index, index)] for matrix, index in zip(matrices, self._indices(orbs))
        ]
        return self._without_lone_spin(
            np.array(picked).reshape(len(picked), *picked[0].shape[:2], *points.shape)
        )

    def spectral_function(
        self,
        omega: ArrayLike,
        eta: float = _WIDTH,
        *,
        orbs: Any = None,
        theory: str = "gw",
        full: bool = False,
        line_shape: str = "lorentzian",
    ) -> np.ndarray:
        """A(omega) per Hartree as [orbital, omega], laid out as in `self_energy`.

        `theory` is "gw", "exchange" or "mean_field". `full` solves Dyson's equation with the matrix
        among these orbitals. `eta` is the half width of a "lorentzian", or the standard deviation
        of a "gaussian".
        """
        spectra = self._spectra(omega, eta, orbs, theory, full, line_shape)
        return self._by_orbital(spectra, orbs, np.shape(omega))

    def dos(
        self,
        omega: ArrayLike,
        eta: float = _WIDTH,
        *,
        orbs: Any = None,
        theory: str = "gw",
        full: bool = False,
        line_shape: str = "lorentzian",
    ) -> np.ndarray:
        """States per Hartree: `spectral_function`, summed over its orbitals and both spins."""
        spectra = self._spectra(omega, eta, orbs, theory, full, line_shape)
        total = 2 / len(self._finished().spins) * np.sum(list(spectra.values()), axis=0)
        return total.reshape(np.shape(omega))

    def plot_spectrum(
        self,
        omega: ArrayLike | None = None,
        eta: float = _PLOT_WIDTH,
        *,
        ax: Any = None,
        **options: Any,
    ) -> Any:
        """The photoemission spectrum beside the mean field's. The options are those of `dos`."""
        options.setdefault("line_shape", "gaussian")
        omega, curves = self._photoemission(omega, eta, ("mean_field", "gw"), **options)
        return plots.spectrum(ax or plots.new_axes(), omega, curves, self._title())

    def plot_levels(self, orbs: Any = None, *, ax: Any = None) -> Any:
        """How the levels move from the mean field to GW: by default, those near the gap."""
        report, wanted = self._report(), self._wanted(orbs)
        rows = [row for row in report.rows if (row.spin, row.orbital) in wanted]
        near = [row for row in rows if -6 <= int(row.label[4:] or 0) <= 3 and row.energy > -1.5]
        shown = replace(report, rows=(orbs is None and near) or rows)
        return plots.level_diagram(ax or plots.new_axes(), shown, self._title())

    def plot_solution(
        self, p: int, spin: int = 0, eta: float = 0.02 / EV, *, ax: Any = None
    ) -> Any:
        """The quasiparticle equation of orbital p, as the crossing of a line with Sigma_c."""
        state, solution = self._state(p, spin), self._finished().solution
        roots = self.roots(p, spin)
        energies = [solution.levels[state].energy, *(energy for energy, _ in roots)]
        omega = np.linspace(min(energies) - 5 / EV, max(energies) + 5 / EV, 3000)
        sigma = solution.each(lambda _, sigma: sigma(omega + 1j * _width(eta)), [state])[state]
        level, title = solution.equations.exchange_level(state), f"{self._title()}, orbital {p}"
        return plots.graphical_solution(ax or plots.new_axes(), omega, sigma, level, roots, title)

    def _spectra(
        self, omega: ArrayLike, eta: float, orbs: Any, theory: str, full: bool, line_shape: str
    ) -> dict[State, np.ndarray]:
        _check_choice("line_shape", line_shape, tuple(LINE_SHAPES))
        _check_choice("theory", theory, ("gw", "exchange", "mean_field"))
        shape = LINE_SHAPES[line_shape](_frequencies(omega).ravel(), _width(eta))
        found = green.diagonal(self._finished(), self._wanted(orbs), shape.points, theory, full)
        return {state: shape.spectrum(values) for state, values in found.items()}

    def _photoemission(
        self, omega: ArrayLike | None, eta: float, theories: tuple[str, ...], **options: Any
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """By default from the levels within 40 eV below and 5 eV above the gap."""
        if omega is None:
            rows, wanted = self._report().rows, self._wanted(options.get("orbs"))
            rows = [row for row in rows if (row.spin, row.orbital) in wanted]
            top = max((row.energy for row in rows if row.occupied), default=np.inf)
            bottom = min((row.energy for row in rows if not row.occupied), default=np.inf)
            near = [row for row in rows if top - 40 / EV < row.energy < bottom + 5 / EV] or rows
            energies = [x for row in near for x in (row.energy, row.mean_field)]
            low, high = min(energies) - 8 * _width(eta), max(energies) + 8 * eta
            omega = np.linspace(low, high, int(np.clip(8 * (high - low) / eta, 400, 20000)))
        omega = np.sort(_frequencies(omega), axis=None)
        return omega, {name: self.dos(omega, eta, theory=name, **options) for name in theories}

    def _state(self, p: int, spin: int) -> State:
        outcome = self._finished()
        if not isinstance(p, Integral) or (spin, p) not in outcome.levels:
            of_spin = f" of spin {spin}" if len(outcome.spins) == 2 or spin else ""
            raise InputError(f"Orbital {p!r}{of_spin} was not computed. Name it in orbs.")
        return State(spin, int(p))

    def _wanted(self, orbs: Any) -> list[State]:
        outcome = self._finished()
        if orbs is None:
            return list(outcome.levels)
        return [self._state(p, spin) for spin, p in chosen_states(orbs, outcome.spins)]

    def _indices(self, orbs: Any) -> list[list[int]]:
        """For each spin, the orbitals that a result's axis runs over."""
        spins = self._finished().spins
        if orbs is None:
            return [list(range(orbitals.energy.size)) for orbitals in spins]
        wanted = self._wanted(orbs)
        indices = [[p for s, p in wanted if s == spin] for spin in range(len(spins))]
        if len(indices[0]) != len(indices[-1]):
            raise InputError("orbs must name as many orbitals for one spin as for the other.")
        return indices

    def _by_orbital(
        self, found: dict[State, np.ndarray], orbs: Any, shape: tuple[int, ...]
    ) -> np.ndarray:
        absent = np.full_like(next(iter(found.values())), np.nan)
        table = [
            [found.get(State(spin, p), absent).reshape(shape) for p in index]
            for spin, index in enumerate(self._indices(orbs))
        ]
        return self._without_lone_spin(np.array(table))


def _frequencies(omega: ArrayLike) -> np.ndarray:
    points = np.asarray(omega)
    if points.dtype.kind not in "fiu" or not points.size or not np.isfinite(points).all():
        raise InputError("omega must be one or more real, finite frequencies, in Hartree.")
    return points.astype(float)


def _width(eta: float, may_vanish: bool = False) -> float:
    if not isinstance(eta, Real) or not (0 < eta < np.inf or (may_vanish and eta == 0)):
        raise InputError(f"eta must be a positive width, in Hartree, not {eta!r}.")
    return float(eta)


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(
            f"{name} must be one of {choices}, not {value!r}.{suggestion(value, choices)}"
        )
