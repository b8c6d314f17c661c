"""What the methods share with PySCF's own: options as attributes, logs, reset and scanners."""

from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from pyscf import gto, lib
from pyscf.data.elements import chemcore
from pyscf.lib import logger

from mogw.errors import InputError
from mogw.meanfield.checks import check_kind
from mogw.options import Settings, checked_settings, declared, refuse_unknown

_INPUTS = {"frozen", "auxbasis", "with_df", "max_memory", "verbose", "stdout", "comm"}
_RESULTS = {"mo_energy", "z", "error", "ip", "ea", "mo_coeff", "mo_occ", "converged", "cycles"}


class Method(lib.StreamObject):
    _name: ClassVar[str]
    _own_inputs: ClassVar[tuple[str, ...]] = ()  # beside the declared options; None by default

    def __init_subclass__(cls) -> None:
        if "_name" in vars(cls):
            cls._keys = {"mol", *_RESULTS, *cls._inputs()}

    @classmethod
    def _inputs(cls) -> set[str]:
        return {*_INPUTS, *cls._own_inputs, *declared(cls._name)}

    def __init__(self, mf: Any, frozen: Any = None, auxbasis: Any = None, **options: Any) -> None:
        check_kind(mf)
        self._scf, self.mol = mf, mf.mol
        self.verbose, self.stdout, self.max_memory = mf.verbose, mf.stdout, mf.max_memory
        self.frozen, self.auxbasis = frozen, auxbasis
        self.with_df: Any = None
        self.comm: Any = None
        self.__dict__.update(dict.fromkeys(self._own_inputs))
        self.__dict__.update({name: item.default for name, item in declared(self._name).items()})
        self.set(**options)
        self._settings(complete=False)
        self._forget()

    def set(self, *args: Any, **options: Any) -> Self:
        for name in options:
            refuse_unknown(self._name, name, self._inputs())
        return super().set(*args, **options)

    def _forget(self) -> None:
        self.__dict__.update(dict.fromkeys(_RESULTS), converged=False, cycles=0, _outcome=None)

    def _settings(self, complete: bool = True) -> Settings:
        """Unless `complete`, an option may still wait for the one that gives it an effect."""
        for name in self.__dict__.keys() - _RESULTS - {"mol"}:
            if not name.startswith("_"):
                refuse_unknown(self._name, name, self._inputs())
        if not (isinstance(self.max_memory, Real) and 0 < float(self.max_memory) < np.inf):
            raise InputError(f"max_memory must be a positive number of MB: {self.max_memory!r}.")
        if not isinstance(self.verbose, Integral):
            raise InputError(f"verbose must be a whole number from 0 to 9, not {self.verbose!r}.")
        if self.comm is not None and not hasattr(self.comm, "Get_rank"):
            raise InputError(f"comm must be an mpi4py communicator, not {self.comm!r}.")
        return checked_settings(self._name, self.__dict__, complete)

    def _log(self, verbose: int | None = None) -> logger.Logger:
        """Under MPI only the first rank speaks."""
        leads = self.comm is None or self.comm.Get_rank() == 0
        return logger.new_logger(self, verbose if leads else logger.QUIET)

    def dump_flags(self, verbose: int | None = None) -> Self:
        log = self._log(verbose)
        log.info("\n******** mogw.%s ********", self._name)
        for name in (*declared(self._name), *self._own_inputs, "frozen", "auxbasis", "max_memory"):
            log.info("%s = %s", name, getattr(self, name))
        return self

    def reset(self, mol: gto.Mole | None = None) -> Self:
        """Drop the results. With `mol`, move to that molecule; the SCF must then be run again."""
        if mol is not None:
            self.mol = mol
            self._scf.reset(mol)
            if self.with_df is not None:
                self.with_df.reset(mol)
        self._forget()
        return self

    def set_frozen(self, method: str = "auto", window: tuple[float, float] = (-1e3, 1e3)) -> Self:
        """Freeze the chemical core that no ECP replaces, or the levels outside a window."""
        if method == "auto":
            self.frozen = int(chemcore(self.mol))
        elif method == "window":
            energy = np.asarray(self._scf.mo_energy)
            outside = np.atleast_2d((energy < window[0]) | (energy > window[1]))
            lists = [np.flatnonzero(mask).tolist() for mask in outside]
            self.frozen = lists if energy.ndim == 2 else lists[0]
        else:
            raise InputError(f"set_frozen takes the method 'auto' or 'window', not {method!r}.")
        return self

    def as_scanner(self) -> Callable[[Any], np.ndarray]:
        """A copy to call with a molecule or a geometry. It reruns the SCF and gives the levels."""
        if isinstance(self, _Scanner):
            return self
        if getattr(self, "chkfile", None) is not None:
            raise InputError("A checkpoint holds one geometry, so a scanner takes no chkfile.")
        return lib.set_class(_Scanner(self), (_Scanner, type(self)))


class _Scanner(lib.SinglePointScanner):
    reset: Callable[..., Any]
    kernel: Callable[..., np.ndarray]
    mol: gto.Mole

    def __init__(self, method: Method) -> None:
        self.__dict__.update(vars(method))
        own = method._scf.copy()
        # A scanner resets these parts, which the user's mean field must keep.
        for part in ("with_df", "grids", "nlcgrids", "with_x2c", "with_solvent", "_scf"):
            if getattr(own, part, None) is not None:
                setattr(own, part, getattr(own, part).copy())
        self._scf = own.as_scanner()
        self.with_df = method.with_df and method.with_df.copy()

    def __call__(self, mol_or_geometry: Any, **arguments: Any) -> np.ndarray:
        mol = mol_or_geometry
        if not isinstance(mol, gto.MoleBase):
            mol = self.mol.set_geom_(mol_or_geometry, inplace=False)
        self.reset(mol)
        self._scf(mol)
        return self.kernel(**arguments)
