"""Which other levels could be the highest occupied or the lowest empty one.

GW reorders levels: in ferrocene, a 3d level rises by 6 eV past five others. Sigma at a few
imaginary frequencies, with the bound on its error, tells which of them need solving.
"""

from collections.abc import Sequence

import numpy as np
from pyscf import gto

from mogw.precision import ESTIMATES
from mogw.products.factor import MOFactor
from mogw.quasiparticle.levels import Equations
from mogw.reference.orbitals import SpinOrbitals, State, smallest_gap, with_partners
from mogw.screening.imaginary import AxisSamples, SampledScreening, sample_screening
from mogw.screening.refinement import coarse_grid
from mogw.selfenergy.sampled import diagonal_elements, sampled_element

_MARGIN = 0.004  # Hartree
_Z_SPREAD = 0.3  # how far a level may be from a straight line's estimate, per distance
# For occupied and for empty levels, in Hartree: per root of the kinetic energy, and in any case.
_REACH, _FURTHEST = {-1: 0.3, 1: 0.07}, {-1: 2.0, 1: 0.5}
_TELLING_FREQUENCY = 0.55  # Hartree: W there bounds the terms of the empty orbitals most closely


def frontier_candidates(mol: gto.Mole, spins: SpinOrbitals, states: Sequence[State]) -> list[State]:
    """The levels that GW could move past the highest occupied or the lowest empty one.

    How far it moves one grows with the orbital's compactness, for which its kinetic energy stands.
    """
    kinetic, found = mol.intor_symmetric("int1e_kin"), list[State]()
    for side in sorted({int(spins[spin].side[p]) for spin, p in states}):
        edge = min(-o.homo if side < 0 else o.lumo for o in spins)
        for spin, orbitals in enumerate(spins):
            members = orbitals.holes if side < 0 else orbitals.particles
            depth = side * orbitals.energy[members] - edge
            near, depth = (part[depth < _FURTHEST[side]] for part in (members, depth))
            if near.size:
                coeff = orbitals.coeff[:, near]
                compactness = np.sqrt(np.sum(coeff * (kinetic @ coeff), axis=0))
                reach = 0.01 + _REACH[side] * np.maximum(compactness, compactness[depth.argmin()])
                found += [State(spin, int(p)) for p in near[depth < reach]]
    return [state for state in found if state not in set(states)]


def contenders(
    factor: MOFactor,
    samples: AxisSamples | None,
    equations: Equations,
    states: Sequence[State],
    candidates: Sequence[State],
) -> list[State]:
    """Those of `candidates` that may lie nearer to the gap than all of `states`."""
    if not candidates:
        return []
    spins = factor.spins
    if samples is not None and samples.is_faster_than_exact_poles:
        screening = samples.coarse()
    else:
        screening = sample_screening(factor, coarse_grid(spins), ESTIMATES)
    return with_partners(
        spins, _nearer(factor, screening, equations, states, candidates), candidates
    )


def _nearer(
    factor: MOFactor,
    screening: SampledScreening,
    equations: Equations,
    asked: Sequence[State],
    others: Sequence[State],
) -> list[State]:
    """Both sides of the gap go together, so that no thread waits for a single level."""

    def side(state: State) -> int:
        return int(factor.spins[state.spin].side[state.orbital])

    def limits(state: State) -> tuple[float, float]:
        return _depth_limits(factor, screening, equations, state)

    def least_depth(state: State) -> float:
        return _least_depth(factor, screening, equations, state, best[-1])

    def lower_best(bounds: dict[State, tuple[float, float]]) -> None:
        for state, (_, high) in bounds.items():
            best[side(state)] = min(best[side(state)], high)

    best = dict.fromkeys({*map(side, asked)} & {*map(side, others)}, np.inf)
    by_depth = sorted(asked, key=lambda state: side(state) * equations.static_level(state))
    leaders = [s for wanted in best for s in [s for s in by_depth if side(s) == wanted][:3]]
    lower_best(factor.each("frontier", limits, leaders))
    others = [state for state in others if side(state) in best]
    least = factor.each("frontier", least_depth, [state for state in others if side(state) < 0])
    possible = [s for s in others if s not in least or least[s] < best[-1] + _MARGIN]
    bounds = factor.each("frontier", limits, possible)
    lower_best(bounds)
    return [state for state, (low, _) in bounds.items() if low < best[side(state)]]


def _inside_window(equations: Equations, spin: int, energy: float) -> float:
    (low, high), margin = equations.window(spin), 0.6 * smallest_gap(equations.spins)
    return float(np.clip(energy, low + margin, high - margin))


def _depth_limits(
    factor: MOFactor, screening: SampledScreening, equations: Equations, state: State
) -> tuple[float, float]:
    """Between which the level lies, counted away from the gap."""
    element, level = sampled_element(factor, screening, state), equations.static_level(state)
    energy = equations.start(state)
    for _ in range(3):
        at = _inside_window(equations, state.spin, energy)
        below, above = element(np.array([at - 1e-4, at + 1e-4]))
        energy = at + (level + (below + above) / 2 - at) / (1 + max(0, below - above) / 2e-4)
    spread = _MARGIN + element.error_bound(at) + _Z_SPREAD * abs(energy - at)
    depth = equations.spins[state.spin].side[state.orbital] * energy
    return depth - spread, depth + spread


def _least_depth(
    factor: MOFactor, screening: SampledScreening, equations: Equations, state: State, best: float
) -> float:
    """A cheap bound for an occupied level, which holds because all RPA amplitudes are positive.

    Each hole raises it by W(0) / 2 at most. If that leaves a doubt, one more frequency tells how
    far the empty orbitals lower it at least.
    """
    orbitals, gap = equations.spins[state.spin], smallest_gap(equations.spins)
    at, grid = _inside_window(equations, state.spin, -best), screening.grid

    def sampled(node: int, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        matrices = {irrep: stack[node : node + 1] for irrep, stack in screening.matrices.items()}
        m, samples = diagonal_elements(factor, matrices, state, wanted)
        return orbitals.energy[m] - at, abs(samples[:, 0])

    # The lowest node is near zero, and a tenth more covers the difference.
    x, static = sampled(0, orbitals.occupied)
    depth = -equations.static_level(state) - 1.1 * static @ (gap / (gap - np.maximum(x, 0))) / 2
    depth -= _Z_SPREAD * abs(at + best)  # where a small gap keeps Sigma from being taken at `best`
    if depth < best + _MARGIN:
        node = int(abs(np.log(grid.nodes / _TELLING_FREQUENCY + 1e-9)).argmin())
        x, samples = sampled(node, ~orbitals.occupied)
        depth += samples @ grid.least_weight(np.maximum(x, 0), node)
    return depth
