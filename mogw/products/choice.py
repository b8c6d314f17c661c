"""From the user's options to a product basis."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from pyscf import df, gto

from mogw.errors import InputError
from mogw.meanfield.reference import Reference
from mogw.options import Settings
from mogw.products.basis import ProductBasis, auxiliary_basis, orbital_basis, stored_basis
from mogw.products.dominant import DominantProducts
from mogw.products.fitting_sets import auxiliary_molecule, same_functions, shell_numbers
from mogw.runtime.resources import Resources

_DOMINANT_PER_ORBITAL = 7


@dataclass(frozen=True)
class Choice:
    """A product basis before any costly integral is made."""

    reference: Reference  # without its symmetry, if the basis cannot use that
    settings: Settings
    auxmol: gto.Mole | None
    stored: df.DF | None  # a finished tensor to use
    warnings: list[str]

    @property
    def fingerprint(self) -> np.ndarray:
        return np.zeros(0) if self.auxmol is None else shell_numbers(self.auxmol)

    @cached_property
    def sizes(self) -> dict[int, int]:
        """Of the product basis, by irrep. That of dominant products is an estimate."""
        if self.settings.product_basis == "dominant":
            return {0: _DOMINANT_PER_ORBITAL * self.reference.mol.nao}
        return self.build(Resources()).sizes

    def build(self, resources: Resources) -> ProductBasis:
        mol, group = self.reference.mol, self.reference.group
        with resources.timing("integrals"):
            if self.settings.product_basis == "mo":
                return orbital_basis(mol, self.reference.spins[0], group)
            if self.settings.product_basis == "dominant":
                return DominantProducts(mol, self.settings.tol, resources).basis()
            if self.stored is not None:
                return stored_basis(self.stored)
            return auxiliary_basis(mol, self.auxmol, group)


def choose_products(
    reference: Reference, settings: Settings, auxbasis: Any, with_df: Any, scf_fitting: Any
) -> Choice:
    """`scf_fitting` is the SCF's own DF object, whose tensor is used if it is the right one."""
    mol = reference.mol
    if settings.product_basis == "dominant" or settings.compression == "wannier":
        reference = reference.without_symmetry()  # local functions belong to no irrep
    if settings.product_basis != "ri":
        if auxbasis is not None or with_df is not None:
            raise InputError(
                f"product_basis={settings.product_basis!r} uses no auxiliary basis. "
                "Leave auxbasis and with_df out, or use product_basis='ri'."
            )
        small = settings.product_basis == "mo" and _too_few_orbitals(mol)
        return Choice(reference, settings, None, None, [_SMALL_BASIS] if small else [])

    if with_df is not None:
        _check_given_fitting(mol, with_df, auxbasis)
        if with_df._cderi is not None:
            return Choice(reference.without_symmetry(), settings, with_df.auxmol, with_df, [])
        auxbasis = with_df.auxbasis or df.make_auxbasis(mol)
    auxmol, generated = auxiliary_molecule(mol, auxbasis)
    warnings = []
    if generated:
        warnings.append(
            f"The basis has no fitting set for {', '.join(generated)}, so an even-tempered "
            "auxiliary basis was generated (AutoAux). Pass auxbasis to use another."
        )
    # With symmetry, the integrals on the distinct atoms cost less than adapting a stored tensor.
    reusable = reference.group is None and _holds(scf_fitting, mol, auxmol)
    return Choice(reference, settings, auxmol, scf_fitting if reusable else None, warnings)


_SMALL_BASIS = (
    "The orbital basis is too small to serve as a product basis: with product_basis='mo', levels "
    "can be off by 0.2 to 1.5 eV. Use at least a triple-zeta basis, or product_basis='ri'."
)


def _too_few_orbitals(mol: gto.Mole) -> bool:
    """Whether some atom has less than cc-pVTZ, or than def2-TZVP beyond helium."""
    slices = mol.aoslice_by_atom()
    charges = np.array([gto.charge(mol.atom_symbol(atom)) for atom in range(mol.natm)])
    needed = np.select([charges == 0, charges <= 2], [0, 14], 30)
    return bool(np.any(slices[:, 3] - slices[:, 2] < needed))


def _check_given_fitting(mol: gto.Mole, with_df: Any, auxbasis: Any) -> None:
    if not isinstance(with_df, df.DF):
        raise InputError(f"with_df must be a pyscf.df.DF object, not a {type(with_df).__name__}.")
    if auxbasis is not None:
        raise InputError("Both auxbasis and with_df are given. Give one of them.")
    if with_df._cderi is not None and not _is_current(with_df, mol):
        raise InputError(
            "with_df holds the integrals of another molecule. Call with_df.reset(mol)."
        )


def _is_current(fitting: df.DF, mol: gto.Mole) -> bool:
    """The molecule may have been moved in place, but the auxiliary one remembers where it was."""
    built_on = fitting.auxmol or fitting.mol
    return same_functions(fitting.mol, mol) and np.array_equal(
        built_on.atom_coords(), mol.atom_coords()
    )


def _holds(fitting: Any, mol: gto.Mole, auxmol: gto.Mole) -> bool:
    built = isinstance(fitting, df.DF) and fitting._cderi is not None and fitting.auxmol is not None
    return built and _is_current(fitting, mol) and same_functions(fitting.auxmol, auxmol)
