"""From a structure and the name of a basis to a PySCF molecule."""

import os
import warnings
from typing import Any

import numpy as np
from pyscf import gto, symm

from mogw.errors import InputError
from mogw.files.basis import named_basis
from mogw.files.structure import Structure
from mogw.meanfield.symmetrise import symmetrised

_KRYPTON = 36


def build_molecule(
    structure: Structure, basis: str, charge: int = 0, spin: int = 0, symmetry: bool = True
) -> gto.Mole:
    elements = sorted(set(structure.symbols))
    shells = {element: named_basis(basis, element) for element in elements}
    ecp = {e: found for e in elements if (found := _core_potential(basis, e, shells[e]))}
    charges = np.array([gto.charge(symbol) for symbol in structure.symbols])
    cores = sum(ecp[symbol][0] for symbol in structure.symbols if symbol in ecp)
    _check_electrons(int(charges.sum()) - cores - charge, charge, spin)

    group, positions = None, structure.positions
    if symmetry:
        group, positions = symmetrised(charges, positions)
    mol = gto.M(
        atom=list(zip(structure.symbols, positions.tolist())),
        basis=shells if os.path.isfile(basis) else basis,  # a name brings its fitting sets
        ecp=ecp,
        charge=charge,
        spin=spin,
        verbose=0,
    )
    if sum(mol.nelec) >= 2 * mol.nao or max(mol.nelec) > mol.nao:
        raise InputError(f"The basis {basis} leaves no virtual orbitals. Use a larger one.")
    if group is not None:
        _declare_group(mol, group)
    return mol


def _declare_group(mol: gto.Mole, group: str) -> None:
    """PySCF's own search would find a higher group, and for C60 reduce that to Ci, not D2h."""
    mol.symmetry = mol.groupname = mol.topgroup = group
    mol._symm_orig, mol._symm_axes = np.zeros(3), np.eye(3)
    mol.symm_orb, mol.irrep_id = symm.symm_adapted_basis(mol, group, np.zeros(3), np.eye(3))
    mol.irrep_name = [symm.irrep_id2name(group, irrep) for irrep in mol.irrep_id]


def _core_potential(basis: str, element: str, shells: list[Any]) -> list[Any]:
    """The ECP that the basis was made for, if any."""
    if os.path.isfile(basis):
        tightest = max(primitive[0] for shell in shells for primitive in shell[1:])
        if gto.charge(element) > _KRYPTON and tightest < 10 * gto.charge(element) ** 2:
            raise InputError(
                f"The functions for {element} in {basis} need a core potential, which a file "
                "cannot give. Name a def2 set instead."
            )
        return []
    try:
        with warnings.catch_warnings(action="ignore"):
            return gto.basis.load_ecp("def2-svp" if "def2" in basis.lower() else basis, element)
    except (RuntimeError, OSError, TypeError):
        return []


def _check_electrons(electrons: int, charge: int, spin: int) -> None:
    if electrons < 1:
        raise InputError(f"A charge of {charge:+d} leaves no electrons. Lower it.")
    if abs(spin) > electrons or (electrons - spin) % 2:
        raise InputError(
            f"Charge {charge} and spin {spin} disagree: there are {electrons} electrons. The spin "
            f"is the number of unpaired electrons (2S), so try --spin {electrons % 2}."
        )
