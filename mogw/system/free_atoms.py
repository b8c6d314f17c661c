"""Neutral, spherical atoms in a molecule's basis, and the first guess that they add up to."""

from typing import Any, NamedTuple

import numpy as np
from pyscf import gto, lib, scf
from pyscf.data.elements import NRSRHF_CONFIGURATION

from mogw.system.basis_sets import element_of

ARGON = 18
_KNOWN: dict[str, "FreeAtom"] = {}


class FreeAtom(NamedTuple):
    mol: gto.Mole  # with only the shells of occupied momenta, which come first in a molecule
    coeff: np.ndarray
    occupation: np.ndarray

    @property
    def density(self) -> np.ndarray:
        return self.coeff * self.occupation @ self.coeff.T


def shells_of(mol: gto.Mole, label: str) -> list[Any]:
    return mol._basis.get(label) or mol._basis.get(element_of(label), [])


def highest_occupied_momentum(element: str) -> int:
    return int(np.searchsorted([4, 20, 57], gto.charge(element)))


def lone_atom(element: str, shells: list[Any], cart: bool, core: int = 0) -> gto.Mole:
    ecp = {element: [core, []]} if core else None
    atoms, basis = [(element, (0, 0, 0))], {element: shells}
    return gto.M(atom=atoms, basis=basis, ecp=ecp, spin=None, cart=cart, verbose=0)


def free_atom(mol: gto.Mole, atom: int) -> FreeAtom:
    """Each kind is made once."""
    label, core = mol.atom_symbol(atom), mol.atom_nelec_core(atom)
    element = element_of(label)
    shells = [s for s in shells_of(mol, label) if s[0] <= highest_occupied_momentum(element)]
    arguments = element, sorted(shells, key=lambda shell: shell[0]), mol.cart, core
    if (key := repr(arguments)) not in _KNOWN:
        alone = lone_atom(*arguments)
        if 0 < gto.charge(element) <= ARGON and not core:
            coeff, occupation = _hartree_fock_orbitals(alone)
        else:
            density = scf.hf.init_guess_by_minao(alone)
            coeff, occupation = density.mo_coeff, density.mo_occ
        _KNOWN[key] = FreeAtom(alone, coeff[:, occupation > 0], occupation[occupation > 0])
    return _KNOWN[key]


def _hartree_fock_orbitals(atom: gto.Mole) -> tuple[np.ndarray, np.ndarray]:
    """And their occupations. MINAO holds them, and is far quicker to read than PySCF's choice."""
    element = atom.elements[0]
    source = lone_atom(element, gto.basis.load("minao", element), atom.cart)
    momenta = np.array([label[2][1] for label in source.ao_labels(fmt=False)])
    occupation = np.zeros(source.nao)
    for letter, size, electrons in zip("sp", (1, 3), NRSRHF_CONFIGURATION[gto.charge(element)]):
        below = 2 * (np.arange(np.sum(momenta == letter)) // size)
        occupation[momenta == letter] = np.clip(electrons / size - below, 0, 2)
    overlap = gto.intor_cross("int1e_ovlp", atom, source)
    return np.linalg.lstsq(atom.intor("int1e_ovlp"), overlap)[0], occupation


def superposed_density(mol: gto.Mole) -> np.ndarray:
    """With its orbitals riding along, as PySCF's builds like it."""
    atoms = [free_atom(mol, atom) for atom in range(mol.natm)]
    occupation = np.concatenate([atom.occupation for atom in atoms])
    coeff, column = np.zeros((mol.nao, occupation.size)), 0
    for atom, row in zip(atoms, mol.aoslice_by_atom()[:, 2]):
        height, width = atom.coeff.shape
        coeff[row : row + height, column : column + width] = atom.coeff
        column += width
    density = coeff * occupation @ coeff.T
    return lib.tag_array(density, mo_coeff=coeff, mo_occ=occupation, of_free_atoms=True)
