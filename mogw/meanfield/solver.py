"""The SCF that precedes a calculation: density-fitted, and retried when it stalls."""

import warnings
from collections.abc import Callable
from typing import Any

from pyscf import df, dft, gto, scf

from mogw.errors import InputError, NotConverged, suggestion


def new_mean_field(mol: gto.Mole, xc: str, fitting: Any = "default") -> Any:
    """`fitting` is an auxiliary basis, "default" for the JKFIT set, or None for exact integrals."""
    restricted = mol.spin == 0
    if xc.lower() == "hf":
        # PySCF's shortcut for one electron would bypass the fitting, and the virtual levels.
        lone = scf.uhf_symm.UHF if mol.symmetry else scf.uhf.UHF
        mf = scf.RHF(mol) if restricted else lone(mol)
    else:
        _check_functional(xc)
        mf = (dft.RKS if restricted else dft.UKS)(mol, xc=xc)
    # Levels are first order in the gradient, so it is the gradient that must be small.
    mf.conv_tol, mf.conv_tol_grad, mf.chkfile = 1e-8, 2e-5, None
    if fitting is None:
        return mf
    with warnings.catch_warnings(action="ignore"):
        return mf.density_fit(df.make_auxbasis(mol) if fitting == "default" else fitting)


def _check_functional(xc: str) -> None:
    try:
        with warnings.catch_warnings(action="ignore"):
            exchange, functionals = dft.libxc.parse_xc(xc)
        known = bool(functionals) or any(exchange)
    except (KeyError, ValueError, IndexError, NotImplementedError, AssertionError):
        known = False
    if not known:
        names = [name.lower() for name in (*dft.libxc.XC_ALIAS, *dft.libxc.XC_CODES)]
        raise InputError(f"Unknown functional {xc!r}.{suggestion(xc, names)}")
    if scf.dispersion.parse_dft(xc)[2]:
        raise InputError(f"The dispersion term of {xc!r} moves no level. Leave it out of the name.")


def converge(mf: Any, density: Any = None, report: Callable[[str], None] | None = None) -> Any:
    """Run `mf`, with ever sturdier solvers. The one returned may be a second-order wrapper."""
    if getattr(mf, "with_df", None) and mf.with_df._cderi is None:
        mf.with_df.build()  # a pure functional would else remake the integrals in each cycle
    mf.kernel(dm0=density)
    if not mf.converged:
        if report:
            report("The SCF stalled, and is retried with a level shift and a second-order solver.")
        steadier = mf.copy().set(level_shift=0.3, damp=0.5, diis_start_cycle=4, max_cycle=20)
        steadier.kernel(dm0=mf.get_init_guess(key=mf.init_guess) if density is None else density)
        mf = mf.newton().set(max_cycle=100)
        mf.kernel(steadier.mo_coeff, steadier.mo_occ)
    if not mf.converged:
        raise NotConverged("The SCF did not converge. Check the charge, spin and structure.")
    return mf
