"""Whether the orbitals of a smaller basis would be a better first guess than free atoms."""

import harness
import numpy as np
from common import gw100, molecule
from pyscf import gto, lib

import mogw
from mogw.scf.mean_field import ground_state, new_mean_field


def projected(mol, xc, basis):
    small = mogw.mean_field(molecule(THYMINE, basis, False), xc, conv_tol=1e-4, conv_tol_grad=1e-2)
    overlap, occupied = mol.intor("int1e_ovlp"), small.mo_coeff[:, small.mo_occ > 0]
    coeff = np.linalg.solve(overlap, gto.intor_cross("int1e_ovlp", mol, small.mol) @ occupied)
    coeff = coeff @ np.linalg.inv(np.linalg.cholesky(coeff.T @ overlap @ coeff)).T
    return lib.tag_array(2 * coeff @ coeff.T, mo_coeff=coeff, mo_occ=np.full(coeff.shape[1], 2.0))


def converged(xc, basis):
    mol = molecule(THYMINE, "cc-pvtz", False)
    guess = projected(mol, xc, basis) if basis else None
    return ground_state(new_mean_field(mol, xc), False, print, guess)[0]


THYMINE = gw100()["thymine"]["path"]
table = harness.results("Thymine/cc-pVTZ: cycles, and seconds with those of the guess")
harness.warm_up()
for xc in ("hf", "pbe0"):
    for basis in (None, "6-31g", "cc-pvdz"):
        if not table.has(xc=xc, guess=(guess := basis or "free atoms")):
            mf, seconds = harness.timed(lambda xc=xc, basis=basis: converged(xc, basis), 3)
            table.add(xc=xc, guess=guess, cycles=mf.cycles, seconds=seconds)
