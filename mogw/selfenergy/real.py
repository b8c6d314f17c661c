"""Diagonal elements of the self-energy from the real poles of W:

    Sigma_pp(z) = sum_m sum_s V_pms^2 / (z - e_m -+ W_s),

with +W_s beside an empty m and -W_s beside an occupied one. A row costs nmo x naux x modes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mogw.products.factor import MOFactor
from mogw.reference.orbitals import State
from mogw.runtime.compiled import compiled
from mogw.screening.modes import Modes, PoleScreening
from mogw.selfenergy.poles import PoleSum
from mogw.selfenergy.tree import build_tree


class _Terms(NamedTuple):
    """The poles (m, s) of one irrep of W."""

    energy: np.ndarray  # e_m
    side: np.ndarray
    modes: Modes
    weights: np.ndarray  # [m, s]

    @property
    def poles(self) -> np.ndarray:
        return self.energy[:, None] + np.outer(self.side, self.modes.energy)


@dataclass(frozen=True)
class PoleElement:
    terms: Sequence[_Terms]

    def value_and_slope(self, z: complex) -> tuple[float, float]:
        """Their real parts at one point, for which a tree would not pay."""
        total = np.zeros(2)
        for part in self.terms:
            total += _plain_sum(z - part.energy, part.side, part.modes.energy, part.weights)
        return total[0], total[1]

    def samples(self, nodes: np.ndarray) -> np.ndarray:
        """W^c_{pm,pm}(iw) as [m, node], to be checked against the imaginary-axis result."""
        parts = [np.zeros((0, nodes.size))]
        for part in self.terms:
            excitation = part.modes.energy[:, None]
            parts.append((part.weights @ (-2 * excitation / (excitation**2 + nodes**2))).real)
        return np.concatenate(parts)

    def thinning_error(self, energy: float) -> np.ndarray:
        """How far Sigma and its slope may be off, because thinned modes lie near `energy`."""
        total = np.zeros(2)
        for part in self.terms:
            x = part.side * (part.energy - energy)
            total += _thinning_error(
                x, part.modes.energy.real.copy(), part.modes.blur, part.weights
            )
        return total


@compiled(fastmath=True, error_model="numpy")
def _plain_sum(
    offset: np.ndarray, side: np.ndarray, excitation: np.ndarray, weights: np.ndarray
) -> tuple[float, float]:
    value, slope = 0.0, 0.0
    for m in range(offset.size):
        for s in range(excitation.size):
            distance = offset[m] - side[m] * excitation[s]
            inverse = distance.conjugate() * (1 / (distance.real**2 + distance.imag**2))
            term = weights[m, s] * inverse
            value += term.real
            slope -= (term * inverse).real
    return value, slope


@compiled(fastmath=True, error_model="numpy")
def _thinning_error(
    x: np.ndarray, excitation: np.ndarray, blur: np.ndarray, weights: np.ndarray
) -> tuple[float, float]:
    """Sum over poles of |w / delta - Re w / (delta + i blur)|: the effect of smearing each one.

    A third of it is taken, as the variance of a flat band is blur^2 / 3. Only orbitals with x < 0
    count, and only beyond the static part, (x / W)^2: the imaginary axis checks the rest.
    """
    value, slope = 0.0, 0.0
    for m in range(x.size):
        if x[m] < 0:
            for s in range(excitation.size):
                delta = abs(x[m] + excitation[s]) + 1e-9
                dynamic = min(1.0, (x[m] / excitation[s]) ** 2)
                term = abs(weights[m, s]) * dynamic * blur[s] ** 2
                term /= 3 * delta * (delta**2 + blur[s] ** 2)
                value += term
                slope += 3 * term / delta
    return value, slope


class PoleElements:
    """Makes diagonal elements. States of one spin and irrep share their poles, sorted once.

    Poles that only a spectrum would need may be given as a function, which makes them then.
    """

    def __init__(
        self, factor: MOFactor, screening: PoleScreening | Callable[[], PoleScreening]
    ) -> None:
        self.factor, self._screening = factor, screening
        self._sorted: dict[tuple[int, int], tuple[np.ndarray, np.ndarray]] = {}

    @property
    def screening(self) -> PoleScreening:
        if callable(self._screening):
            self._screening = self._screening()
        return self._screening

    @property
    def are_exact(self) -> bool:
        return not callable(self._screening) and self._screening.exact

    def element(self, state: State) -> PoleElement:
        orbitals, terms = self.factor.spins[state.spin], []
        for block in self.factor.row(state, self.screening.dtype):
            modes, m = self.screening.modes[block.irrep], block.columns
            left, right = modes.couplings(block)
            left *= right
            terms.append(_Terms(orbitals.energy[m], orbitals.side[m], modes, left))
        return PoleElement(terms)

    def pole_sum(self, state: State, element: PoleElement) -> PoleSum:
        key = state.spin, self.factor.spins[state.spin].irrep[state.orbital]
        if key not in self._sorted:
            poles = np.concatenate([[], *(part.poles.ravel() for part in element.terms)])
            order = np.argsort(poles.real).astype(np.int32)
            self._sorted[key] = order, poles[order]
        order, poles = self._sorted[key]
        weights = [part.weights.ravel() for part in element.terms] or [poles]
        unsorted = weights[0] if len(weights) == 1 else np.concatenate(weights)
        return PoleSum(build_tree(poles, unsorted.take(order).astype(poles.dtype, copy=False)))
