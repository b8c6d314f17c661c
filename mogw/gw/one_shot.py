"""What sets G0W0 apart from the loops: which states it solves, and with which W."""

from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar

import numpy as np

from mogw import precision
from mogw.algorithms import catalogue
from mogw.algorithms.cost import ProblemSize
from mogw.gw.job import Inputs, Job, Targets
from mogw.gw.pipeline import Pipeline
from mogw.gw.result import GWResult
from mogw.options import Settings
from mogw.quasiparticle.frontier_search import frontier_candidates
from mogw.reference.named_states import states_named, widens
from mogw.reference.orbitals import (
    State,
    active_states,
    near_gap,
    transition_energies,
    with_partners,
)
from mogw.reference.reading import Reference
from mogw.reference.selection import chosen_states
from mogw.screening.refinement import low_cutoff

_NEARLY_DEGENERATE = 2e-3  # Hartree
_FEW = 24  # states of one spin: more than this are a spectrum, and not named one by one


class OneShot:
    trims: ClassVar[bool] = True

    def targets(self, inputs: Inputs, reference: Reference) -> Targets:
        spins, settings, orbs = reference.spins, inputs.settings, inputs.orbs

        def in_reach(state: State) -> bool:
            energy, cutoff = (
                spins[state.spin].energy[state.orbital],
                settings.empty_cutoff or np.inf,
            )
            return not energy >= cutoff / 2 and catalogue.frequencies(settings).reaches(
                spins, state
            )

        if orbs is None:
            return Targets(list(filter(in_reach, active_states(spins))))
        if isinstance(orbs, str):
            states = states_named(orbs, spins, reference.mol)
        else:
            states = chosen_states(orbs, spins)
        if settings.spin_orbit:  # which splits a degenerate set only as a whole
            partners = with_partners(spins, states, active_states(spins), _NEARLY_DEGENERATE)
            states = list(dict.fromkeys([*states, *partners]))
        unchecked = reference.stand_in or reference.operators.is_lean  # whose caller names a window
        candidates = [] if unchecked else frontier_candidates(reference.mol, spins, states)
        may_widen = isinstance(orbs, str) and widens(orbs)
        named = not may_widen and len(states) <= _FEW * len(spins)
        return Targets(states, list(filter(in_reach, candidates)), may_widen, named)

    def problem_size(self, size: ProblemSize, settings: Settings) -> ProblemSize:
        deep = not all(near_gap(size.spins, state) for state in size.states)
        transitions = transition_energies(size.spins).size
        dtype = precision.for_factor(size.tol, transitions, size.symmetric)
        if deep and low_cutoff(
            size.spins, {s: size.spins[s.spin].energy[s.orbital] for s in size.states}
        ):
            return replace(size, low_poles=True, dtype=dtype)
        return replace(size, pole_stage=0 if deep else None, dtype=dtype)

    def earlier_fit(self, inputs: Inputs) -> None:
        return None

    def solve(self, job: Job, report: Callable[[str, bool], None]) -> GWResult:
        return Pipeline(job).result()

    def title(self, settings: Settings, start: str) -> str:
        return f"G0W0@{start}"
