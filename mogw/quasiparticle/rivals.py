"""Which other levels could be the highest occupied or the lowest empty one.

GW reorders levels: in ferrocene, a 3d level rises by 6 eV past five others. Sigma at a few
imaginary frequencies, with the bound on its error, tells which of them need solving.
"""

from collections.abc import Sequence

import numpy as np
from pyscf import gto

from mogw.meanfield.orbitals import Spins, State, smallest_gap, with_partners
from mogw.products.factor import Factor
from mogw.quasiparticle.levels import Equations
from mogw.screening.imaginary import AxisSamples, SampledScreening, sample_screening
from mogw.screening.refinement import coarse_grid
from mogw.selfenergy.sampled import sampled_element

_MARGIN = 0.004  # Hartree
_Z_SPREAD = 0.3  # how far a level may be from a straight line's estimate, per distance


def possible_rivals(mol: gto.Mole, spins: Spins, states: Sequence[State]) -> list[State]:
    """All occupied levels, and the empty ones that correlation could pull below the lowest.

    How far it pulls grows with an orbital's compactness, for which its kinetic energy stands.
    """
    kinetic, found = mol.intor_symmetric("int1e_kin"), list[State]()
    sides = {bool(spins[spin].occupied[p]) for spin, p in states}
    lowest = min(orbitals.lumo for orbitals in spins)
    for spin, orbitals in enumerate(spins):
        if True in sides:
            found += [State(spin, int(i)) for i in orbitals.holes]
        near = orbitals.particles[orbitals.energy[orbitals.particles] < lowest + 0.5]
        if False in sides and near.size:
            coeff, energy = orbitals.coeff[:, near], orbitals.energy[near]
            compactness = np.sqrt(np.sum(coeff * (kinetic @ coeff), axis=0))
            reach = 0.01 + 0.07 * np.maximum(compactness, compactness[energy.argmin()])
            found += [State(spin, int(a)) for a in near[energy < lowest + reach]]
    return [state for state in found if state not in set(states)]


def contenders(
    factor: Factor,
    samples: AxisSamples | None,
    equations: Equations,
    states: Sequence[State],
    rivals: Sequence[State],
) -> list[State]:
    """Those of `rivals` that may lie nearer to the gap than all of `states`."""
    if not rivals:
        return []
    spins = factor.spins
    if samples is not None and samples.pays:
        screening = samples.coarse()
    else:
        screening = sample_screening(factor, coarse_grid(spins), np.float32)
    found = []
    for side in (-1, 1):
        own, others = (
            [s for s in part if spins[s.spin].side[s.orbital] == side] for part in (states, rivals)
        )
        if own and others:
            found += _nearer(factor, screening, equations, own, others, side)
    return with_partners(spins, found, rivals)


def _nearer(
    factor: Factor,
    screening: SampledScreening,
    equations: Equations,
    own: list[State],
    others: list[State],
    side: int,
) -> list[State]:
    def limits(state: State) -> tuple[float, float]:
        return _depth_limits(factor, screening, equations, state)

    leaders = sorted(own, key=lambda state: side * equations.exchange_level(state))[:3]
    best = min(high for _, high in factor.each("frontier", limits, leaders).values())
    if side < 0:
        least = factor.each(
            "frontier", lambda s: _least_depth(factor, screening, equations, s, best), others
        )
        others = [state for state in others if least[state] < best + _MARGIN]
    bounds = factor.each("frontier", limits, others)
    best = min([best, *(high for _, high in bounds.values())])
    return [state for state, (low, _) in bounds.items() if low < best]


def _inside_window(equations: Equations, spin: int, energy: float) -> float:
    (low, high), margin = equations.window(spin), 0.6 * smallest_gap(equations.spins)
    return float(np.clip(energy, low + margin, high - margin))


def _depth_limits(
    factor: Factor, screening: SampledScreening, equations: Equations, state: State
) -> tuple[float, float]:
    """Between which the level lies, counted away from the gap."""
    element, level = sampled_element(factor, screening, state), equations.exchange_level(state)
    energy = equations.start(state)
    for _ in range(3):
        at = _inside_window(equations, state.spin, energy)
        below, above = element(np.array([at - 1e-4, at + 1e-4]))
        energy = at + (level + (below + above) / 2 - at) / (1 + max(0, below - above) / 2e-4)
    spread = _MARGIN + element.error_bound(at) + _Z_SPREAD * abs(energy - at)
    depth = equations.spins[state.spin].side[state.orbital] * energy
    return depth - spread, depth + spread


def _least_depth(
    factor: Factor, screening: SampledScreening, equations: Equations, state: State, best: float
) -> float:
    """A cheap bound for an occupied level: only the other holes raise it, each by W(0) / 2."""
    orbitals, gap, rise = equations.spins[state.spin], smallest_gap(equations.spins), 0.0
    at = _inside_window(equations, state.spin, -best)
    # The lowest node is near zero, and a tenth more covers the difference.
    for block in factor.row(state, screening.dtype):
        holes = orbitals.occupied[block.columns]
        image = screening.matrices[block.irrep][0] @ block.right[:, holes]
        static = 1.1 * abs(np.sum(block.left[:, holes] * image, axis=0))
        nearness = gap / (gap + np.minimum(at - orbitals.energy[block.columns[holes]], 0))
        rise += static @ nearness / 2
    return -equations.exchange_level(state) - rise
