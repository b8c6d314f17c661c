"""Whether a basis can hold an atom's core, judged by how well it binds one electron to the nucleus."""

from functools import lru_cache

import numpy as np
from pyscf import gto

from mogw.errors import InputError

# Shares of the exact 1s energy. STO-3G reaches 0.980 for lithium, and 0.986 from boron on.
# No contracted valence set of PySCF's reaches 0.97 beyond beryllium.
_LEAST_SHARE = 0.978, 0.985
_FLEXIBLE = 0.998

Shells = tuple[tuple[tuple[float, ...], ...], ...]  # [shell][primitive] = exponent, coefficients


def check_cores(mol: gto.Mole) -> None:
    potentials = {label.rstrip("0123456789") for label in (*mol._ecp, *(mol._pseudo or ()))}
    for atom in np.flatnonzero(mol.atom_charges() > 2):
        element = mol.atom_pure_symbol(atom)
        if mol.atom_nelec_core(atom) or element in potentials:
            continue
        shells = tuple(
            tuple(map(tuple, np.column_stack([mol.bas_exp(shell), mol.bas_ctr_coeff(shell)])))
            for shell in mol.atom_shell_ids(atom)
            if mol.bas_angular(shell) == 0
        )
        if not _holds_core(element, shells):
            raise InputError(
                f"The basis of {element} cannot hold its core electrons, and there is no core "
                "potential. Give the ECP that the basis was made for (--ecp, or ecp= in gto.M), "
                "or use an all-electron basis."
            )


@lru_cache(maxsize=256)
def _holds_core(element: str, shells: Shells) -> bool:
    if not shells:
        return False
    share, kinetic = _lowest_state(element, shells)
    if share > _LEAST_SHARE[gto.charge(element) > 4]:
        return True
    # A set contracted for relativity misses the energy too, but by being too tight.
    exponents = {primitive[0] for shell in shells for primitive in shell}
    free = _lowest_state(element, tuple(((exponent, 1.0),) for exponent in exponents))[0]
    return kinetic > 1 and free > _FLEXIBLE


def _lowest_state(element: str, shells: Shells) -> tuple[float, float]:
    """Its binding and its kinetic energy, over the exact Z^2 / 2."""
    basis = {element: [[0, *map(list, shell)] for shell in shells]}
    ion = gto.M(atom=[(element, (0, 0, 0))], basis=basis, spin=None, verbose=0)
    values, vectors = np.linalg.eigh(ion.intor("int1e_ovlp"))
    orthonormal = vectors[:, values > 1e-9] / np.sqrt(values[values > 1e-9])
    kinetic, nuclear = (
        orthonormal.T @ ion.intor(f"int1e_{n}") @ orthonormal for n in ("kin", "nuc")
    )
    energies, states = np.linalg.eigh(kinetic + nuclear)
    exact = gto.charge(element) ** 2 / 2
    return -energies[0] / exact, states[:, 0] @ kinetic @ states[:, 0] / exact
