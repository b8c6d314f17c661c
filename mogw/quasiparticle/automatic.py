"""freq_int="auto": each state takes the cheapest path that meets `tol`."""

from collections.abc import Sequence
from functools import cache, partial
from math import isnan

from mogw import precision
from mogw.quasiparticle.deep import pole_levels
from mogw.quasiparticle.frontier import frontier_levels, in_window
from mogw.quasiparticle.levels import Equations, Level
from mogw.quasiparticle.solution import PoleSolution
from mogw.quasiparticle.valence import ValenceElements, first_guess
from mogw.reference.orbitals import State, with_partners
from mogw.screening import refinement
from mogw.screening.imaginary import AxisSamples
from mogw.screening.low_poles import low_screening
from mogw.screening.modes import exact_screening
from mogw.selfenergy.real import PoleElements
from mogw.selfenergy.sampled import sampled_element

_VALENCE_DEPTH = 1.5  # Hartree from the gap
_SHALLOW_DEPTH = 0.5  # within which a level meets only the poles that are always resolved
_EDGE_DEPTH = 0.15  # beyond which the real poles answer, if they are needed anyway
_FEW_STATES = 12

Levels = dict[State, Level]


def pole_solution(
    elements: PoleElements, equations: Equations, states: Sequence[State]
) -> PoleSolution:
    """From all poles of the RPA."""
    levels = pole_levels(elements, None, equations, states)
    return PoleSolution(elements.factor, equations, levels, dict.fromkeys(states, elements))


def automatic_solution(
    samples: AxisSamples, equations: Equations, states: Sequence[State]
) -> PoleSolution:
    factor = samples.factor
    all_near = all(in_window(equations, state) for state in states)
    if not samples.is_faster_than_exact_poles or (
        not all_near and refinement.exact_is_quickest(factor.spins, 0)
    ):
        return pole_solution(PoleElements(factor, exact_screening(factor)), equations, states)
    levels = _on_imaginary_axis(samples, equations, states)
    valence = _among_low_poles(samples, equations, states, levels)
    # A large molecule's fractured levels are flagged, since all its poles would take hours.
    settled = valence is not None and refinement.is_large(factor)
    rest = [state for state in states if not settled or isnan(levels[state].energy)]
    sources = _among_real_poles(samples, equations, rest, levels)
    local = valence.element if settled and valence and not sources else None
    return PoleSolution(factor, equations, {s: levels[s] for s in states}, sources, local)


def _among_low_poles(
    samples: AxisSamples, equations: Equations, states: Sequence[State], levels: Levels
) -> ValenceElements | None:
    """Add to `levels`, if the lowest poles of W will do for all that are unfinished."""
    factor, elements = samples.factor, None
    todo, dtype = _unfinished(equations, levels, states), precision.for_screening(equations.tol)
    for widening, tightening in ((1.0, 1.0), (1.5, 2.0)) if todo and factor.symmetric else ():
        found = {s: levels[s].energy for s in todo if s in levels and not isnan(levels[s].energy)}
        guesses = {state: first_guess(equations, state) for state in todo} | found
        cutoff = refinement.low_cutoff(factor.spins, guesses, widening)
        if cutoff is None or not refinement.low_poles_fit(factor, cutoff, elements is not None):
            break
        sampled = cache(partial(sampled_element, factor, samples.fine(tightening=tightening)))
        low = low_screening(factor, cutoff, dtype, samples.bins)
        elements = ValenceElements(samples, low, sampled)
        for state, level in elements.levels(equations, todo).items():
            levels[state] = min(level, levels.get(state, level), key=lambda one: one.error)
        if not (todo := _unfinished(equations, levels, todo)):
            break
    return elements


def _unfinished(equations: Equations, levels: Levels, among: Sequence[State]) -> list[State]:
    short = [state for state in among if state not in levels or levels[state].error > equations.tol]
    return with_partners(equations.spins, short, among)


def _on_imaginary_axis(
    samples: AxisSamples, equations: Equations, states: Sequence[State]
) -> Levels:
    near = [state for state in states if in_window(equations, state)]
    all_near = len(near) == len(states)
    first = [state for state in near if all_near or _depth(equations, state) < _EDGE_DEPTH]
    levels = frontier_levels(samples.factor, samples.fine(), equations, first) if first else {}
    doubtful = {s: level.energy for s, level in levels.items() if equations.tol < level.error < 1}
    if all_near and doubtful and not refinement.low_cutoff(equations.spins, doubtful):
        again = _unfinished(equations, levels, near)
        levels |= frontier_levels(samples.factor, samples.fine(0.6, 2), equations, again)
    return levels


def _among_real_poles(
    samples: AxisSamples, equations: Equations, states: Sequence[State], levels: Levels
) -> dict[State, PoleElements]:
    """Finish `levels`, with ever more faithful poles. Returns those that each was solved with."""
    factor, spins, tol = samples.factor, samples.factor.spins, equations.tol
    sources: dict[State, PoleElements] = {}
    todo, true_elements = _unfinished(equations, levels, states), None
    targets = {s: equations.start(s) for s in todo if _is_valence(equations, s)}
    # The roughest poles seldom finish deep valence levels. They serve to find where a core level or
    # a high one lies.
    located = all(s in targets or _depth(equations, s) < _SHALLOW_DEPTH for s in todo)
    skip = bool(targets) and located and refinement.affordable(factor, targets, tol, 1)
    # At a loose tol they do finish them, and finer ones would not settle a fractured level.
    loose = skip and tol > precision.LOOSE_FROM
    for stage in range(1) if loose else refinement.stages(tol)[skip:]:
        if not todo or (stage and not refinement.affordable(factor, targets, tol, stage)):
            break
        screening = refinement.pole_screening(factor, targets, tol, stage, None, loose)
        elements = PoleElements(factor, screening)
        if true_elements is None and not elements.screening.exact:
            true_elements = cache(partial(sampled_element, factor, samples.coarse()))
        levels |= pole_levels(
            elements, None if elements.screening.exact else true_elements, equations, todo
        )
        sources |= dict.fromkeys(todo, elements)
        short = _unfinished(equations, levels, todo)
        targets = _worth_refining(equations, {s: levels[s] for s in short}, len(states))
        # Exact poles put every level right, whether or not it was worth their cost.
        everything = targets and refinement.exact_is_quickest(spins, min(stage + 1, 2))
        todo = short if everything else with_partners(spins, list(targets), todo)
    return sources


def _depth(equations: Equations, state: State) -> float:
    return equations.spins[state.spin].depth[state.orbital]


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
