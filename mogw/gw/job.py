"""One calculation: its checked input and its plan, fixed before any costly work."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import DTypeLike

from mogw.options import Settings
from mogw.products.plan import ProductPlan
from mogw.reference.orbitals import SpinOrbitals, State
from mogw.reference.reading import Reference
from mogw.runtime.budget import Needs
from mogw.runtime.resources import Resources


@dataclass(frozen=True)
class Inputs:
    method: str
    mf: Any
    settings: Settings
    frozen: Any
    auxbasis: Any
    with_df: Any
    orbs: Any
    max_memory: float
    resources: Resources  # not yet within the budget


class Targets(NamedTuple):
    states: Sequence[State]  # to be solved
    candidates: Sequence[State] = ()  # others that may turn out to be the frontier
    widens: bool = False  # and are then solved too
    named: bool = False  # one by one, so that even a high empty level matters


class Trimming(NamedTuple):
    """The smaller basis that a loose `tol` allows the levels' W."""

    products: ProductPlan
    added_back: dict[State, float]
    errors: dict[State, float]


@dataclass(frozen=True)
class Job:
    method: str
    settings: Settings
    products: ProductPlan
    targets: Targets
    rows: Sequence[State]  # of the three-index factor
    needs: Needs
    resources: Resources
    fitting_errors: dict[State, float]  # of all that may be solved, in an auxiliary basis
    max_memory: float
    dtype: DTypeLike  # of the factor
    read_once: bool  # most of it, for the response alone
    warnings: list[str] = field(default_factory=list)
    trimming: Trimming | None = None

    @property
    def reference(self) -> Reference:
        return self.products.reference

    @property
    def spins(self) -> SpinOrbitals:
        return self.reference.spins

    @property
    def states(self) -> Sequence[State]:
        return self.targets.states

    @property
    def candidates(self) -> Sequence[State]:
        return self.targets.candidates

    def planned_error(self, state: State) -> float:
        """What a loose `tol` has given up before the level is solved."""
        trimmed = self.trimming.errors[state] if self.trimming else 0.0
        return math.hypot(trimmed, self.reference.operators.level_error)

    @property
    def solver_tol(self) -> float:
        """What that leaves, since these errors are independent."""
        tol, spent = self.settings.tol, max(map(self.planned_error, self.states), default=0.0)
        return math.sqrt(max(tol**2 - spent**2, tol**2 / 4))

    @property
    def widens(self) -> bool:
        return self.targets.widens
