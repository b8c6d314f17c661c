"""The starting point of a calculation: a checked mean field, with spin as an axis."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyscf import gto, scf

from mogw.meanfield.checks import check_gap, check_mean_field, check_orbitals
from mogw.meanfield.operators import Operators
from mogw.meanfield.orbitals import Orbitals, Spins, eigenstates
from mogw.meanfield.selection import active_masks
from mogw.meanfield.symmetry import PointGroup, point_group


@dataclass(frozen=True)
class Reference:
    mol: gto.Mole
    spins: Spins
    group: PointGroup | None
    operators: Operators
    warnings: list[str]
    stand_in: bool = False  # the orbitals are made up, to plan a calculation before its SCF

    @property
    def fock(self) -> np.ndarray:
        return self.operators.fock(self.spins)

    def without_symmetry(self) -> "Reference":
        spins = [replace(o, irrep=np.zeros_like(o.irrep)) for o in self.spins]
        return replace(self, spins=spins, group=None)

    def exchange_hamiltonian(self) -> np.ndarray:
        """[spin, p, q]: the mean-field energies plus Sigma_x - v_xc."""
        hamiltonian = np.array([np.diag(orbitals.energy) for orbitals in self.spins])
        correction = self.operators.exchange_minus_xc(self.spins)
        if correction is not None:
            hamiltonian += [o.coeff.T @ part @ o.coeff for o, part in zip(self.spins, correction)]
        return hamiltonian


def read_mean_field(mf: Any, frozen: Any, max_memory: float, need_empty: bool = True) -> Reference:
    """Unless `need_empty`, the empty orbitals may be NaN."""
    check_mean_field(mf)
    mol, warnings = mf.mol, []
    operators = Operators(mf, max_memory)
    spins = _orbitals(mf)
    check_orbitals(spins, mol.intor_symmetric("int1e_ovlp"), need_empty)

    group = point_group(mol)
    if group is not None:
        irreps = [group.irreps(mol, np.nan_to_num(orbitals.coeff)) for orbitals in spins]
        if any(irrep is None for irrep in irreps):
            group = None
            warnings.append("The orbitals break the molecule's symmetry, so it is not used.")
        else:
            spins = [replace(o, irrep=np.asarray(irrep)) for o, irrep in zip(spins, irreps)]

    # PySCF gives one electron the bare core Hamiltonian, whose empty levels feel no electron.
    if isinstance(mf, scf.rohf.ROHF) or (mol.nelectron == 1 and not hasattr(mf, "xc")):
        spins = [_semicanonical(o, fock) for o, fock in zip(spins, operators.fock(spins))]

    masks = active_masks(frozen, np.array([orbitals.occupied for orbitals in spins]))
    spins = [replace(orbitals, active=mask) for orbitals, mask in zip(spins, masks)]
    check_gap(spins)
    if operators.environment:
        warnings.append(
            f"The potential of the {operators.environment} is kept static, as in the mean field. "
            "This leaves out how the environment polarises around an added or removed electron, "
            "which in a solvent closes the gap by 1 eV or more."
        )
    return Reference(mol, spins, group, operators, warnings)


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


def _semicanonical(orbitals: Orbitals, fock: np.ndarray) -> Orbitals:
    """Diagonalise one spin's Fock matrix among the occupied orbitals, and among the empty ones."""
    energy, coeff, irrep = orbitals.energy.copy(), orbitals.coeff.copy(), orbitals.irrep.copy()
    known = np.isfinite(coeff).all(axis=0)
    for part in (orbitals.occupied, ~orbitals.occupied & known):
        old = coeff[:, part]
        energy[part], rotation, irrep[part] = eigenstates(old.T @ fock @ old, irrep[part])
        coeff[:, part] = old @ rotation
    return replace(orbitals, energy=energy, coeff=coeff, irrep=irrep)
