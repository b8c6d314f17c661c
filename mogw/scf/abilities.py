"""What a mean field can do. No other file finds that out for itself."""

from typing import Any, NamedTuple

from mogw.scf.caches import KeptCurrent
from mogw.scf.lean import Lean
from mogw.scf.medium import Medium


class Abilities(NamedTuple):
    # Its orbitals are good, but its levels need `static_levels`, and it seeks no lower state.
    is_lean: bool
    has_gradients: bool  # of the energy that its SCF minimises
    medium: Medium | None
    level_error: float  # that its SCF has left in GW's levels, if a loose tol allowed that


def abilities(mf: Any) -> Abilities:
    has_own_core = "get_hcore" in vars(mf) or any(
        "get_hcore" in vars(kind) and not kind.__module__.startswith("pyscf.")
        for kind in type(mf).__mro__
        if kind not in (KeptCurrent, Lean)
    )
    has_other_terms = hasattr(mf, "mm_mol") or hasattr(mf, "U_val")
    return Abilities(
        is_lean=isinstance(mf, Lean),
        has_gradients=not (has_own_core or has_other_terms),
        medium=Medium.of(mf),
        level_error=mf._control.accuracy.level_error if hasattr(mf, "_control") else 0.0,
    )
