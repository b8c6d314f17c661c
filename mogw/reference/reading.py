"""The starting point of a calculation: a checked mean field, with spin as an axis."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyscf import gto, scf

from mogw.errors import InputError
from mogw.reference.checks import check_gap, check_mean_field, check_orbitals
from mogw.reference.freshness import sound_orbitals
from mogw.reference.operators import Operators
from mogw.reference.orbitals import Orbitals, SpinOrbitals
from mogw.reference.selection import active_masks
from mogw.runtime.ranks import Ranks
from mogw.system.symmetry import PointGroup, point_group


@dataclass(frozen=True)
class Reference:
    mol: gto.Mole
    spins: SpinOrbitals
    group: PointGroup | None
    operators: Operators
    warnings: list[str]
    stand_in: bool = False  # the orbitals are made up, to plan a calculation before its SCF

    def fock(self, ranks: Ranks) -> np.ndarray:
        return self.operators.on_leader(ranks, lambda: self.operators.fock(self.spins))

    def without_symmetry(self) -> "Reference":
        spins = [replace(o, irrep=np.zeros_like(o.irrep)) for o in self.spins]
        return replace(self, spins=spins, group=None)

    def exchange_hamiltonian(self, ranks: Ranks) -> np.ndarray:
        """[spin, p, q]: the mean-field energies plus Sigma_x - v_xc."""
        return self.operators.on_leader(
            ranks, lambda: self.operators.static_hamiltonian(self.spins)
        )


def read_mean_field(
    mf: Any, frozen: Any, max_memory: float, ranks: Ranks, need_empty: bool = True
) -> Reference:
    """All ranks get the first one's orbitals. Unless `need_empty`, the empty ones may be NaN."""
    ranks.agree(lambda: check_mean_field(mf))
    mol, warnings = mf.mol, []
    operators = Operators(mf, max_memory)
    if (mended := operators.with_mended_fit()) is not None:
        mf = ranks.agree(lambda: _converged_again(mended))
        operators = Operators(mf, max_memory)
        warnings.append(
            "The SCF's fitting set does not fit this molecule's density and exchange, so the SCF "
            "was converged again with one that does. mogw.mean_field chooses such a set."
        )
    spins = ranks.broadcast(_orbitals(mf))
    ranks.agree(lambda: check_orbitals(spins, mol.intor_symmetric("int1e_ovlp"), need_empty))

    group = point_group(mol)
    if group is not None:
        irreps = [group.irreps(mol, np.nan_to_num(orbitals.coeff)) for orbitals in spins]
        if any(irrep is None for irrep in irreps):
            group = None
            warnings.append("The orbitals break the molecule's symmetry, so it is not used.")
        else:
            spins = [replace(o, irrep=np.asarray(irrep)) for o, irrep in zip(spins, irreps)]

    if not isinstance(mf, scf.rohf.ROHF) and mf.converged and len(spins) == 1:
        check_gap(spins)
    sound, stale = operators.on_leader(ranks, lambda: sound_orbitals(mf, spins, operators))
    spins, warnings = list(sound), warnings + stale

    masks = active_masks(frozen, np.array([orbitals.occupied for orbitals in spins]))
    spins = [replace(orbitals, active=mask) for orbitals, mask in zip(spins, masks)]
    check_gap(spins)
    return Reference(mol, spins, group, operators, warnings)


def _converged_again(mf: Any) -> Any:
    before, overlap = mf.make_rdm1(), mf.get_ovlp()
    mf.kernel(before)
    change = (mf.make_rdm1() - before) @ overlap
    if not mf.converged or np.sum(change * change.mT) > 0.5:
        raise InputError(
            "The SCF's fitting set does not fit this molecule's density and exchange, and with a "
            "better one its state is lost. Run the SCF with another set, or use mogw.mean_field."
        )
    return mf


def check_converged(mf: Any) -> None:
    """For a use of the density alone."""
    check_mean_field(mf)
    sound_orbitals(mf, _orbitals(mf), Operators(mf, mf.max_memory))


def _orbitals(mf: Any) -> list[Orbitals]:
    occupation = np.rint(mf.mo_occ)
    if isinstance(mf, scf.rohf.ROHF):
        occupied = [occupation > 0, occupation > 1][:: -1 if mf.mol.spin < 0 else 1]
    else:
        occupied = list(np.atleast_2d(occupation > 0))
    nspin, nmo = len(occupied), occupied[0].size
    energy = np.broadcast_to(np.array(mf.mo_energy, dtype=float), (nspin, nmo))
    coeff = np.array(mf.mo_coeff, dtype=float)
    coeff = np.broadcast_to(coeff, (nspin, *coeff.shape[-2:]))
    return [
        Orbitals(energy[s], coeff[s], occupied[s], np.ones(nmo, bool), np.zeros(nmo, int))
        for s in range(nspin)
    ]
