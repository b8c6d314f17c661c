"""One-electron operators, from the integrals that the mean field itself used."""

import copy
import re
from functools import cached_property
from typing import Any

import numpy as np
from pyscf import df, lib, scf

from mogw.meanfield.orbitals import Spins, density_matrices

# Fitting sets made for the Coulomb matrix alone, which put exchange off by tens of meV or more.
_COULOMB_ONLY = re.compile(r"(jfit|weigend|weigendcfit|ahlrichs|ahlrichscfit|demon|dgaussa.cfit)$")
_SHARE_OF_BUDGET = 0.15  # for the integrals and work arrays that PySCF makes


class Operators:
    """Works on a copy, since PySCF keeps in a mean field what it builds for it."""

    def __init__(self, mf: Any, max_memory: float) -> None:
        self._solvent = getattr(mf, "with_solvent", None)
        self._has_point_charges = hasattr(mf, "mm_mol")
        bare = mf.undo_soscf() if hasattr(mf, "undo_soscf") else mf.copy()
        self._mf = bare.undo_solvent() if self._solvent is not None else bare
        self._mf.verbose = 0
        self._room = _SHARE_OF_BUDGET * max_memory
        if getattr(self._mf, "with_df", None):
            fitting = self._mf.with_df = self._mf.with_df.copy()  # copy.copy would drop the tensor
            fitting.verbose, fitting._cderi_to_save = 0, None
            fitting._rsh_df = {omega: part.copy() for omega, part in fitting._rsh_df.items()}
        self._start_density = mf.make_rdm1

    @property
    def environment(self) -> str | None:
        named = {"solvent": self._solvent is not None, "point charges": self._has_point_charges}
        return " and ".join(name for name, present in named.items() if present) or None

    @cached_property
    def core(self) -> np.ndarray:
        """All that does not follow the density: the solvent's potential is kept as it was."""
        if self._solvent is None:
            return self._mf.get_hcore()
        reaction = self._solvent.v
        if reaction is None:
            reaction = copy.copy(self._solvent).kernel(self._start_density())[1]
        return self._mf.get_hcore() + reaction

    def fock(self, spins: Spins) -> np.ndarray:
        """[spin, a, b]: the mean field's own Hamiltonian."""
        return self.core + _by_spin(self._potential(spins), spins)

    def hartree_fock(self, spins: Spins) -> np.ndarray:
        """[spin, a, b]: core + Hartree + exchange, for any orbitals, frozen ones included."""
        coulomb, exchange = self._limited(self._for_exchange).get_jk(self._mf.mol, _density(spins))
        hartree = _by_spin(coulomb, spins).sum(axis=0)
        return self.core + hartree - _by_spin(exchange, spins) * len(spins) / 2

    def exchange_minus_xc(self, spins: Spins) -> np.ndarray | None:
        """[spin, a, b]: Sigma_x - v_xc, or None at Hartree-Fock, where it vanishes."""
        if not isinstance(self._mf, scf.hf.KohnShamDFT):
            return None
        potential = self._potential(spins)
        exchange = self._limited(self._for_exchange).get_k(self._mf.mol, _density(spins))
        return -_by_spin(exchange, spins) * len(spins) / 2 - _by_spin(
            potential - potential.vj, spins
        )

    def _potential(self, spins: Spins) -> Any:
        # A restricted open shell would misread the two sets of orbitals that ride along.
        plain = isinstance(self._mf, scf.rohf.ROHF)
        return self._limited(self._mf).get_veff(
            self._mf.mol, density_matrices(spins) if plain else _density(spins)
        )

    def _limited(self, mf: Any) -> Any:
        """PySCF's limit counts the whole process, which grows and shrinks between calls."""
        fitting = getattr(mf, "with_df", None)
        for part in [mf, fitting, *fitting._rsh_df.values()] if fitting else [mf]:
            part.max_memory = lib.current_memory()[0] + self._room
        return mf

    @cached_property
    def _for_exchange(self) -> Any:
        fitting = getattr(self._mf, "with_df", None)
        given = getattr(fitting, "auxbasis", None)
        names = given.values() if isinstance(given, dict) else [given]
        plain = [re.sub(r"[-_ ]", "", name.lower()) for name in names if isinstance(name, str)]
        if not any(map(_COULOMB_ONLY.search, plain)) or self._mf.only_dfj:
            return self._mf
        refitted, quiet = self._mf.copy(), self._mf.mol.copy(deep=False)
        quiet.verbose = 0
        refitted.with_df = df.DF(quiet, df.make_auxbasis(quiet))
        return refitted


def _density(spins: Spins) -> np.ndarray:
    """As PySCF takes it. The orbitals ride along, which makes exchange several times cheaper."""
    coeff = np.array([np.where(orbitals.occupied, orbitals.coeff, 0.0) for orbitals in spins])
    occupation = np.array([orbitals.occupied * 2 / len(spins) for orbitals in spins])
    pick = 0 if len(spins) == 1 else slice(None)
    return lib.tag_array(
        density_matrices(spins)[pick], mo_coeff=coeff[pick], mo_occ=occupation[pick]
    )


def _by_spin(matrix: np.ndarray, spins: Spins) -> np.ndarray:
    return np.asarray(matrix).reshape(len(spins), *matrix.shape[-2:])
