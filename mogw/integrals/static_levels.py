"""J + Sigma_x for a few orbitals, from integrals that are made, used and dropped:

J_pp = sum_PQ (pp|P) [J^-1]_PQ (Q|D),      Sigma_x,pp = -sum_i sum_PQ (pi|P) [J^-1]_PQ (Q|ip).
"""

from collections.abc import Sequence

import numpy as np
from pyscf import gto

from mogw.integrals.metric import inverse_root
from mogw.integrals.pairs import PairList, overlapping
from mogw.integrals.slabs import WIDEST, GaussianSlabs, Slab
from mogw.integrals.transform import Neighbours, in_orbitals
from mogw.precision import DOUBLE, STATIC_PAIR_CUT, STATIC_PRIMITIVE_CUT
from mogw.runtime.resources import Resources


def neutralising_potential(mol: gto.Mole, cut: float) -> np.ndarray:
    """J for the pairs that are left out: it nearly cancels the attraction of the nuclei."""
    return -mol.intor_symmetric("int1e_nuc") * ~overlapping(mol, cut)


def hartree_and_exchange_levels(
    mol: gto.Mole,
    auxmol: gto.Mole,
    occupied: Sequence[np.ndarray],
    wanted: Sequence[np.ndarray],
    resources: Resources,
) -> list[np.ndarray]:
    """[p] for each spin, from the coefficients of its `occupied` and its `wanted` orbitals."""
    gaussians, pairs = GaussianSlabs(mol, auxmol, None), PairList.whole(mol, STATIC_PAIR_CUT)
    neighbours, (first, second) = Neighbours.in_list(pairs), pairs.functions
    shell = np.repeat(np.arange(mol.nbas), np.diff(mol.ao_loc_nr()))
    density = 2 / len(occupied) * np.sum([coeff @ coeff.T for coeff in occupied], axis=0)
    weights = density[first, second] * (1 + (shell[first] != shell[second]))
    rows = [np.ascontiguousarray(coeff) for coeff in wanted]
    columns = [np.hstack(both) for both in zip(wanted, occupied)]
    charges = np.zeros(auxmol.nao)
    products = [
        np.zeros((auxmol.nao, p.shape[1], 1 + i.shape[1])) for p, i in zip(wanted, occupied)
    ]

    def add(slab: Slab) -> None:
        (block,), start = slab.integrals(DOUBLE), slab.targets[0][0]
        functions = slice(start, start + block.shape[1])
        charges[functions] = weights @ block
        for found, left, right in zip(products, rows, columns):
            if count := left.shape[1]:
                values = in_orbitals(block, neighbours, left, right).swapaxes(0, 1)
                found[functions, :, 0] = values.diagonal(axis1=1, axis2=2)[:, :count]
                found[functions, :, 1:] = values[:, :, count:]

    ranks, levels = resources.ranks, []
    resources.spread(
        "exchange", add, ranks.share(gaussians.slabs(pairs, WIDEST, STATIC_PRIMITIVE_CUT))
    )
    root, beyond = inverse_root(gaussians.metric(0)), neutralising_potential(mol, STATIC_PAIR_CUT)
    charges = root.matrix @ ranks.sum(charges)
    for found, coeff in zip(products, wanted):
        fitted = root.applied(ranks.sum(found).reshape(len(found), -1))
        fitted = fitted.reshape(len(fitted), *found.shape[1:])
        hartree = charges @ fitted[..., 0] + np.sum(coeff * (beyond @ coeff), axis=0)
        levels.append(hartree - np.einsum("Ppi,Ppi->p", fitted[..., 1:], fitted[..., 1:]))
    return levels
