"""A solvent whose electrons follow an added charge at once (Duchemin, Jacquemin and Blase 2016).

In the orthonormal product basis the interaction becomes 1 + R, with R the reaction field at the
optical dielectric constant. The factor takes (1 + R)^1/2, so that all of W follows unchanged. What
is left, R itself, is instantaneous. It moves a level, together with its satellites, by

    V_p = 1/2 sum_m side_m (pm|R|pm).

V stays out of the energies in W, since an electron and its hole carry no charge together.
"""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np
from pyscf import gto
from pyscf.solvent import ddcosmo, pcm

from mogw.errors import InputError
from mogw.meanfield.copies import independent_copy
from mogw.meanfield.orbitals import State
from mogw.products.factor import Factor
from mogw.quasiparticle.solution import R, Solution
from mogw.selfenergy.poles import PoleSum

_OPTICAL_WATER = 1.333**2


def optical_constant(solvent: Any) -> float:
    if not isinstance(solvent, pcm.PCM):
        raise InputError("solvent_response needs a mean field in PySCF's PCM, as from mf.PCM().")
    if solvent.eps_optical is None and solvent.eps != ddcosmo.EPS_WATER:
        raise InputError(
            "solvent_response needs the optical dielectric constant. Set "
            "mf.with_solvent.eps_optical, the square of the refractive index, or name a solvent."
        )
    optical = solvent.eps_optical or _OPTICAL_WATER
    if not 1 <= optical < np.inf:
        raise InputError(f"The optical dielectric constant must be at least 1, not {optical}.")
    return float(optical)


def reaction_field(solvent: Any, auxmol: gto.Mole) -> np.ndarray:
    """[P, Q]: the energy of one fitting function in the surface charges that another induces."""
    fast = independent_copy(solvent).set(verbose=0)
    fast.eps = optical_constant(solvent)
    pcm.PCM.build(fast)
    surface = gto.fakemol_for_charges(fast.surface["grid_coords"], fast.surface["charge_exp"] ** 2)
    surface.cart = auxmol.cart
    potentials = gto.intor_cross("int2c2e", surface, auxmol)
    charges = np.linalg.solve(fast._intermediates["K"], fast._intermediates["R"] @ potentials)
    field = potentials.T @ charges
    return (field + field.T) / 2


def reaction_shifts(factor: Factor, states: Sequence[State]) -> dict[State, float]:
    def shift(state: State) -> float:
        side = factor.spins[state.spin].side
        return sum(
            side[b.columns] @ np.sum(b.left * (factor.reaction[b.irrep] @ b.left), axis=0) / 2
            for b in factor.row(state)
        )

    return factor.each("solvent", shift, states)


class InSolvent(Solution):
    """A solution that was screened by the solvent, and is now moved by V."""

    def __init__(self, unmoved: Solution) -> None:
        self._unmoved, self.factor, self.equations = unmoved, unmoved.factor, unmoved.equations
        self._shifts = reaction_shifts(self.factor, list(unmoved.levels))
        self.levels = {s: level.moved(self._shifts[s]) for s, level in unmoved.levels.items()}

    def each(self, work: Callable[[State, PoleSum], R], states: Sequence[State]) -> dict[State, R]:
        return self._unmoved.each(lambda s, sigma: work(s, sigma.moved(self._shifts[s])), states)

    def matrices(self, columns: Factor, spin: int, z: np.ndarray) -> NoReturn:
        raise InputError("solvent_response moves each level by itself. Leave out full=True.")
