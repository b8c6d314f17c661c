"""What a product basis must provide, and the two that are made of atom-centred Gaussians.

"ri":  (pq|rs) = sum_PQ (pq|P) [J^-1]_PQ (Q|rs), with auxiliary Gaussians and J_PQ = (P|Q).
"mo":  (pq|rs) = sum_n C_n^pq O_n^rs, with the orbitals n themselves: C is the three-centre Coulomb
       integral and O the three-centre overlap (Ke 2011, Eqs. 7 to 9).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from pyscf import df, gto

from mogw.integrals.ao_factor import AOFactor
from mogw.integrals.metric import InverseRoot, inverse_root
from mogw.integrals.pairs import PairList
from mogw.integrals.slabs import GaussianSlabs, Slab, stored_slabs
from mogw.integrals.three_centre import COULOMB, OVERLAP
from mogw.reference.orbitals import Orbitals
from mogw.system.symmetry import PointGroup


@dataclass(frozen=True)
class ProductBasis:
    mol: gto.Mole
    sizes: dict[int, int]  # irrep -> number of functions before orthonormalisation
    # For these pairs, of about this many functions each, without the primitives below this size.
    slabs: Callable[[PairList, int, float], list[Slab]] | AOFactor  # or what the SCF has made
    orthonormaliser: Callable[[int], InverseRoot] | None  # by irrep
    symmetric: bool = True
    reaction: Callable[[int], np.ndarray] | None = None  # irrep -> a solvent's field, [raw, raw]


def auxiliary_basis(
    mol: gto.Mole,
    auxmol: gto.Mole,
    group: PointGroup | None,
    field: Callable[[], np.ndarray] | None = None,
) -> ProductBasis:
    """`field` gives a solvent's reaction field among the auxiliary functions."""
    gaussians = GaussianSlabs(mol, auxmol, group)

    def orthonormaliser(irrep: int) -> InverseRoot:
        return inverse_root(gaussians.metric(irrep))

    def reaction(irrep: int) -> np.ndarray:
        assert field is not None
        return gaussians.basis.among(field(), gaussians.basis.blocks[irrep])

    return ProductBasis(
        mol, gaussians.sizes, gaussians.slabs, orthonormaliser, reaction=field and reaction
    )


def orbital_basis(mol: gto.Mole, orbitals: Orbitals, group: PointGroup | None) -> ProductBasis:
    gaussians = GaussianSlabs(mol, mol, group, [COULOMB, OVERLAP])

    def orthonormaliser(irrep: int) -> InverseRoot:
        coeff, basis = orbitals.coeff[:, orbitals.irrep == irrep], gaussians.basis
        if not basis.plain:
            coeff = np.linalg.lstsq(basis.matrix[:, basis.blocks[irrep]].toarray(), coeff)[0]
        return InverseRoot(coeff.T)

    sizes = {irrep: n for irrep, n in gaussians.sizes.items() if irrep in orbitals.irrep}
    return ProductBasis(mol, sizes, gaussians.slabs, orthonormaliser, symmetric=False)


def stored_basis(fitting: df.DF) -> ProductBasis:
    """The "ri" basis from a tensor that PySCF has already built and orthonormalised."""
    size = fitting.get_naoaux()

    def read(start: int, stop: int) -> np.ndarray:
        with df.addons.load(fitting._cderi, fitting._dataname) as tensor:
            if hasattr(tensor, "shape"):
                return tensor[start:stop]
            return np.hstack([tensor[str(i)][start:stop] for i in range(len(tensor))])

    return ProductBasis(fitting.mol, {0: size}, partial(stored_slabs, read, size), None)


def held_basis(mol: gto.Mole, factor: AOFactor) -> ProductBasis:
    """The "ri" basis from the factor of mogw's own SCF."""
    return ProductBasis(mol, factor.sizes, factor, None)
