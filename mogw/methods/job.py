"""One calculation: its checked input and its plan, fixed before any costly work."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from mogw.meanfield.orbitals import Spins, State
from mogw.meanfield.reference import Reference
from mogw.options import Settings
from mogw.products.choice import Choice
from mogw.runtime.budget import Needs
from mogw.runtime.resources import Resources


@dataclass(frozen=True)
class Job:
    method: str
    settings: Settings
    products: Choice
    states: Sequence[State]  # to be solved
    rows: Sequence[State]  # of the three-index factor
    needs: Needs
    resources: Resources
    warnings: list[str] = field(default_factory=list)

    @property
    def reference(self) -> Reference:
        return self.products.reference

    @property
    def spins(self) -> Spins:
        return self.reference.spins
