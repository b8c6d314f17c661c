"""One-shot GW."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mogw.meanfield.orbitals import Spins, State, active_states, smallest_gap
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

    def _states(self, spins: Spins, settings: Settings) -> list[State]:
        if self.orbs is not None:
            return chosen_states(self.orbs, spins)
        return active_states(spins)

    def _needs(
        self, products: Choice, rows: Sequence[State], states: Sequence[State], resources: Resources
    ) -> Needs:
        spins, settings = products.reference.spins, products.settings
        gap = smallest_gap(spins)
        deep = any(
            not spins[s].homo - gap < spins[s].energy[p] < spins[s].lumo + gap for s, p in states
        )
        real_poles = deep or settings.freq_int == "exact"
        return foresee(spins, products.sizes, rows, states, settings, resources, real_poles)

    def _solve(self, job: Job) -> Outcome:
        return one_shot(job)
