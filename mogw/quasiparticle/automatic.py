"""freq_int="auto": each state takes the cheapest path that meets `tol`."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from math import isnan

from mogw.meanfield.orbitals import State, with_partners
from mogw.products.factor import Factor
from mogw.quasiparticle.deep import pole_levels
from mogw.quasiparticle.frontier import frontier_levels, in_window
from mogw.quasiparticle.levels import Equations, Level
from mogw.quasiparticle.solution import PoleSolution
from mogw.screening import effort
from mogw.screening.imaginary import SampledScreening, sample_screening
from mogw.screening.modes import exact_screening
from mogw.selfenergy.real import PoleElements
from mogw.selfenergy.sampled import SampledElement, sampled_element

_TINY = 400  # transitions, up to which the exact solution beats even the imaginary axis
_VALENCE_DEPTH = 1.5  # Hartree from the gap
_FEW_STATES = 12


def exact_solution(factor: Factor, equations: Equations, states: Sequence[State]) -> PoleSolution:
    elements = PoleElements(factor, exact_screening(factor))
    levels = pole_levels(elements, None, equations, states)
    return PoleSolution(factor, equations, levels, dict.fromkeys(states, elements))


def automatic_solution(
    factor: Factor, equations: Equations, states: Sequence[State]
) -> PoleSolution:
    spins, tol = factor.spins, equations.tol
    near = [state for state in states if in_window(equations, state)]
    all_near = len(near) == len(states)
    if effort.exact_cost(spins) <= _TINY or (not all_near and effort.exact_is_quickest(spins, 0)):
        return exact_solution(factor, equations, states)

    @cache
    def on_axis(reach: float, tightening: float) -> SampledScreening:
        grid = effort.grid_for(spins, tol / tightening, reach)
        return sample_screening(factor, grid, effort.precision(tol))

    @cache
    def true_elements() -> Callable[[State], SampledElement]:
        return cache(partial(sampled_element, factor, on_axis(0.2, 1)))

    def missing(among: Sequence[State]) -> list[State]:
        short = [state for state in among if state not in levels or levels[state].error > tol]
        return with_partners(spins, short, among)

    # The real poles answer for the edge of the window, where they are needed anyway.
    first = [state for state in near if all_near or _depth(equations, state) < 0.15]
    levels = frontier_levels(factor, on_axis(0.2, 1), equations, first) if first else {}
    if all_near and any(tol < level.error < 1 for level in levels.values()):
        levels |= frontier_levels(factor, on_axis(0.6, 2), equations, missing(near))

    sources: dict[State, PoleElements] = {}
    todo = missing(states)
    targets = {s: equations.start(s) for s in todo if _is_valence(equations, s)}
    for step in effort.efforts(tol):
        if not todo or (step and not effort.affordable(factor, targets, tol, step)):
            break
        elements = PoleElements(factor, effort.pole_screening(factor, targets, tol, step))
        check = None if elements.screening.exact else true_elements()
        levels |= pole_levels(elements, check, equations, todo)
        sources |= dict.fromkeys(todo, elements)
        targets = _worth_refining(equations, {s: levels[s] for s in missing(todo)}, len(states))
        # Exact poles put every level right, whether or not it was worth their cost.
        everything = targets and effort.exact_is_quickest(spins, min(step + 1, 2))
        todo = missing(todo) if everything else with_partners(spins, list(targets), todo)
    return PoleSolution(factor, equations, {state: levels[state] for state in states}, sources)


def _depth(equations: Equations, state: State) -> float:
    orbitals, energy = equations.spins[state.spin], equations.start(state)
    return orbitals.homo - energy if orbitals.occupied[state.orbital] else energy - orbitals.lumo


def _is_valence(equations: Equations, state: State) -> bool:
    occupied = equations.spins[state.spin].occupied[state.orbital]
    return bool(occupied and _depth(equations, state) < _VALENCE_DEPTH)


def _worth_refining(
    equations: Equations, levels: dict[State, Level], asked: int
) -> dict[State, float]:
    """Where the levels lie that a finer W is made for.

    Resolving every high empty level would cost O(N^6), so they count only when asked for singly.
    """
    return {
        state: equations.start(state) if equations.linearised else level.energy
        for state, level in levels.items()
        if not isnan(level.energy)
        and (
            equations.spins[state.spin].occupied[state.orbital]
            or _depth(equations, state) < 1.0
            or asked <= _FEW_STATES * len(equations.spins)
        )
    }
