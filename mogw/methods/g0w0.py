"""One-shot GW."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mogw.compression.lanczos import without_empty_states
from mogw.meanfield.orbitals import DEGENERATE, Spins, State, active_states, smallest_gap
from mogw.meanfield.reference import Reference
from mogw.meanfield.selection import chosen_states
from mogw.methods.exploring import Explorable
from mogw.methods.job import Job
from mogw.methods.needs import foresee
from mogw.methods.one_shot import one_shot
from mogw.methods.outcome import Outcome
from mogw.options import Settings
from mogw.products.choice import Choice
from mogw.runtime.budget import Needs
from mogw.runtime.resources import Resources
from mogw.runtime.team import Team


class G0W0(Explorable):
    """G0W0 on a converged PySCF mean field: `G0W0(mf, frozen=None, auxbasis=None, **options)`.

    `kernel()` sets `mo_energy`, `z`, `error`, `ip` and `ea`, all in Hartree. Each option is also an
    attribute; docs/options.md lists them.
    """

    _name = "G0W0"
    _own_inputs = ("orbs",)
    orbs: Any

    def kernel(self, orbs: Any = None) -> np.ndarray:
        """The quasiparticle energies of `orbs`, or of all orbitals, with NaN for the others."""
        if orbs is not None:
            self.orbs = orbs
        return super().kernel()

    def _targets(self, reference: Reference, settings: Settings) -> tuple[Reference, list[State]]:
        spins = reference.spins
        if self.orbs is not None:
            states = chosen_states(self.orbs, spins)
        else:
            states = [state for state in active_states(spins) if _in_reach(spins, state, settings)]
        if settings.freq_int == "lanczos" and not reference.stand_in:
            team, overlap = Team(self.comm), reference.mol.intor_symmetric("int1e_ovlp")
            known = reference = reference.without_symmetry()
            spins = team.from_leader(
                lambda: without_empty_states(known.spins, states, overlap, known.fock)
            )
            reference = replace(reference, spins=spins)
        return reference, states

    def _needs(
        self, products: Choice, rows: Sequence[State], states: Sequence[State], resources: Resources
    ) -> Needs:
        spins, settings = products.reference.spins, products.settings
        deep = not all(_near_gap(spins, state) for state in states)
        pole_effort = 0 if deep or settings.freq_int == "exact" else None
        return foresee(spins, products.sizes, rows, states, settings, resources, pole_effort)

    def _solve(self, job: Job) -> Outcome:
        return one_shot(job)


def _near_gap(spins: Spins, state: State) -> bool:
    orbitals, gap = spins[state.spin], smallest_gap(spins)
    return bool(orbitals.homo - gap < orbitals.energy[state.orbital] < orbitals.lumo + gap)


def _in_reach(spins: Spins, state: State, settings: Settings) -> bool:
    """Whether a state is solved when `orbs` names none."""
    orbitals = spins[state.spin]
    energy = orbitals.energy[state.orbital]
    if settings.freq_int == "cubic":
        return _near_gap(spins, state)
    if settings.freq_int == "lanczos":
        return bool(orbitals.occupied[state.orbital] or energy < orbitals.lumo + DEGENERATE)
    return settings.empty_cutoff is None or bool(energy < settings.empty_cutoff / 2)
