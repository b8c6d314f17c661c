"""How much work an accuracy takes: precision, grids and the resolution of the real poles."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike

from mogw import precision
from mogw.options import DEFAULT_TOL
from mogw.precision import DOUBLE
from mogw.products.factor import MOFactor
from mogw.reference.orbitals import SpinOrbitals, State, transition_energies
from mogw.screening.grids import Grid, compact_grid
from mogw.screening.modes import PoleScreening, exact_screening, rpa_memory, thinned_screening
from mogw.screening.thinning import Resolution, expected_size

# By stage: the margin of a window in Hartree, the growth of the bands, the threshold at the
# default tol, and the number of transitions up to which the exact solution is as quick.
_STAGES = [
    (0.2, 2.5, 6e-3, 1100),
    (0.3, 2.0, 2e-3, 2000),
    (0.7, 1.6, 6e-4, 3200),
    (1.0, 1.4, 2e-4, 4000),
]
_LOOSEST = 1e-3  # Hartree: the tol beyond which a threshold rises no further
_HIGHEST_CUTOFF = 1.5  # Hartree
_LOW_SHARE = 0.3  # of the transitions, at most
_LARGE = 8000  # modes
_VALENCE = 0.9  # Hartree. Excitations below this make the satellites of every level.


def grid_for(spins: SpinOrbitals, tol: float, reach: float = 0.2) -> Grid:
    # A level's samples of W add up to about a quarter of a Hartree, most of it at larger x.
    return compact_grid(transition_energies(spins), accuracy=20 * tol, reach=reach)


def coarse_grid(spins: SpinOrbitals) -> Grid:
    """A few nodes, for estimates that may be off by a few percent."""
    return compact_grid(transition_energies(spins), accuracy=0.02, reach=0.2)


def stages(tol: float) -> range:
    return range(2 if tol > DEFAULT_TOL / 3 else 3)


def loop_stage(tol: float) -> int:
    """A loop has no imaginary axis to correct its poles, so it takes the last stage at once."""
    return stages(tol)[-1]


def _block_sizes(spins: SpinOrbitals) -> np.ndarray:
    products = [np.bitwise_xor.outer(o.irrep[o.holes], o.irrep[o.particles]) for o in spins]
    return np.bincount(np.concatenate([product.ravel() for product in products])).astype(float)


def largest_block(spins: SpinOrbitals) -> float:
    """The most transitions in one irrep."""
    return float(_block_sizes(spins).max())


def exact_cost(spins: SpinOrbitals) -> float:
    """The size of one RPA problem that costs as much as the blocks of all irreps together."""
    return float(np.sum(_block_sizes(spins) ** 3) ** (1 / 3))


def exact_is_quickest(spins: SpinOrbitals, stage: int) -> bool:
    return exact_cost(spins) <= _STAGES[stage][3]


def resolution(
    spins: SpinOrbitals, levels: Mapping[State, float], tol: float, stage: int
) -> Resolution:
    """Windows at the frequencies |E - e_m| at which levels at E meet the poles of W."""
    margin, growth, threshold, _ = _STAGES[stage]
    met = [np.zeros(0)]
    for (spin, _), energy in levels.items():
        x = (spins[spin].side * (spins[spin].energy - energy))[spins[spin].active]
        met.append(-x[x < 0])
    frequencies = np.unique(np.concatenate(met).round(2))
    windows = [(0.0, _VALENCE + margin), *((f - margin, f + margin) for f in frequencies)]
    return Resolution(windows, threshold * np.sqrt(min(1.0, tol / DEFAULT_TOL)), growth)


def low_cutoff(
    spins: SpinOrbitals, levels: Mapping[State, float], widening: float = 1.0
) -> float | None:
    """The cutoff of the low poles for levels at these energies, unless too many lie below it."""
    depths = [
        spins[s].homo - energy if spins[s].occupied[p] else energy - spins[s].lumo
        for (s, p), energy in levels.items()
    ]
    cutoff = widening * 2.0 * (max([0.0, *depths]) + 0.06)
    energy = transition_energies(spins)
    few = np.mean(energy < cutoff) < _LOW_SHARE
    if cutoff >= _HIGHEST_CUTOFF or not few or exact_is_quickest(spins, 0):
        return None
    # As many poles as orbitals cost nothing beside the response, and often spare a second try.
    free = np.quantile(energy, min(_LOW_SHARE, spins[0].energy.size / energy.size))
    return float(np.ceil(np.clip(free, cutoff, _HIGHEST_CUTOFF) * 100) / 100)


def low_poles_fit(factor: MOFactor, cutoff: float, again: bool) -> bool:
    """In memory; and for a second try, in about the time of the first."""
    share = float(np.mean(transition_energies(factor.spins) < cutoff))
    quick = not again or share * exact_cost(factor.spins) < _LARGE
    return quick and _has_room(factor, share)


def _has_room(factor: MOFactor, share: float) -> bool:
    """On every rank, for the RPA problem of this share of the transitions."""
    need = rpa_memory(share * largest_block(factor.spins), factor.symmetric)
    return all(factor.resources.ranks.gather([1.3 * need < factor.resources.spare]))


def is_large(factor: MOFactor) -> bool:
    """Whether real poles for the whole spectrum would cost many times the rest."""
    spins, energy = factor.spins, transition_energies(factor.spins)
    left = expected_size(sum(factor.sizes.values()), energy, resolution(spins, {}, DEFAULT_TOL, 0))
    return left / energy.size * exact_cost(spins) > _LARGE


def pole_screening(
    factor: MOFactor,
    levels: Mapping[State, float],
    tol: float,
    stage: int,
    dtype: DTypeLike | None = None,
    loose: bool = False,
) -> PoleScreening:
    """Real poles that are right near these levels: exact, where that is no slower.

    Their threshold rises with a `loose` tol, which only valence levels bear.
    """
    wanted = resolution(factor.spins, levels, tol, stage)
    if loose:
        wanted = replace(
            wanted, threshold=wanted.threshold * np.sqrt(min(tol, _LOOSEST) / DEFAULT_TOL)
        )
    energy = transition_energies(factor.spins)
    left = expected_size(sum(factor.sizes.values()), energy, wanted)
    if exact_is_quickest(factor.spins, stage) or left > 0.95 * energy.size:
        return exact_screening(factor, dtype or DOUBLE)
    return thinned_screening(factor, wanted, dtype or precision.for_screening(tol))


def affordable(factor: MOFactor, levels: Mapping[State, float], tol: float, stage: int) -> bool:
    """Whether the memory budget has room for `pole_screening`, beside what is held already."""
    spins, energy = factor.spins, transition_energies(factor.spins)
    left = expected_size(sum(factor.sizes.values()), energy, resolution(spins, levels, tol, stage))
    share = 1 if exact_is_quickest(spins, stage) else left / energy.size
    return _has_room(factor, share)
