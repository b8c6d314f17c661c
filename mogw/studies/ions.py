"""The cation and anion in the mean field's own theory."""

import contextlib
import io
import logging
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pyscf import scf

from mogw.errors import InputError, NotConverged
from mogw.meanfield.checks import check_mean_field
from mogw.meanfield.solver import converge

_NUDGE = 0.03  # Bohr: lets a Jahn-Teller ion leave the neutral molecule's symmetry
_MOST_STEPS = 100


def delta_scf(mf: Any) -> tuple[float, float]:
    """The vertical ionisation energy and electron affinity, as differences of SCF energies."""
    check_mean_field(mf)
    cation = _ion(mf, +1).e_tot if mf.mol.nelectron > 1 else mf.energy_nuc()
    return float(cation - mf.e_tot), float(mf.e_tot - _ion(mf, -1).e_tot)


def relaxation_energy(mf: Any, charge: int) -> float:
    """What the cation (charge=+1) or anion (-1) gains by leaving the structure of `mf`.

    If that is the molecule's own minimum, the adiabatic ionisation energy is `gw.ip` less the
    cation's gain, and the adiabatic electron affinity is `gw.ea` plus the anion's.
    """
    check_mean_field(mf)
    if charge not in (1, -1) or mf.mol.nelectron - charge < 1:
        raise InputError(f"charge must be +1 or -1, and leave an electron: not {charge!r}.")
    require_optimiser()
    if mf.mol.natm == 1:
        return 0.0
    ion = _ion(mf, charge)
    vertical = ion.e_tot
    nudge = _NUDGE * np.random.default_rng(0).standard_normal((mf.mol.natm, 3))
    ion.reset(ion.mol.set_geom_(ion.mol.atom_coords() + nudge, unit="Bohr", inplace=False))
    return float(vertical - optimised(ion)[1])


def require_optimiser() -> None:
    try:
        import geometric  # noqa: F401
    except ImportError:
        raise InputError("Relaxing an ion needs geomeTRIC: install mogw's extra 'relax'.") from None


def optimised(mf: Any, **criteria: Any) -> tuple[Any, float]:
    """The molecule at the nearest minimum, and its energy."""
    from pyscf.geomopt import geometric_solver

    gradients = mf.nuc_grad_method().as_scanner()
    with _quiet_optimiser() as settings:
        try:
            done, mol = geometric_solver.kernel(
                gradients, maxsteps=_MOST_STEPS, logIni=settings, **criteria
            )
        except RuntimeError as failure:
            raise NotConverged(f"The relaxation failed: {failure}") from None
    if not done:
        raise NotConverged(f"The structure had not relaxed after {_MOST_STEPS} steps.")
    return mol, float(gradients.e_tot)


@contextlib.contextmanager
def _quiet_optimiser() -> Iterator[str]:
    """geomeTRIC takes over the root logger and prints to it. This gives it back."""
    root = logging.getLogger()
    handlers, level = root.handlers[:], root.level
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        settings = Path(folder, "log.ini")
        sections = "[loggers]\nkeys=root\n[handlers]\nkeys=\n[formatters]\nkeys=\n"
        settings.write_text(sections + "[logger_root]\nlevel=ERROR\nhandlers=\n")
        try:
            yield str(settings)
        finally:
            root.handlers[:] = handlers
            root.setLevel(level)


def _ion(mf: Any, charge: int) -> Any:
    """The lower of the ion's two spin states, unrestricted and free to break symmetry."""
    electrons, spin = mf.mol.nelectron - charge, abs(mf.mol.spin)
    spins = [s for s in (spin - 1, spin + 1) if 0 <= s <= electrons]
    return min((converge(_recharged(mf, charge, s)) for s in spins), key=lambda ion: ion.e_tot)


def _recharged(mf: Any, charge: int, spin: int) -> Any:
    mol = mf.mol.copy()
    mol.build(False, False, charge=mol.charge + charge, spin=spin, symmetry=False, verbose=0)
    mol.irrep_id = mol.irrep_name = mol.symm_orb = None
    if hasattr(mf, "with_solvent") or hasattr(mf, "mm_mol"):
        raise InputError("Ions in a solvent or among point charges are not supported.")
    ion = scf.uhf.UHF(mol)
    if isinstance(mf, scf.hf.KohnShamDFT):
        ion = ion.to_ks(mf.xc).set(nlc=mf.nlc, disp=mf.disp, _numint=mf._numint)
        ion.grids.level, ion.grids.atom_grid = mf.grids.level, mf.grids.atom_grid
    if getattr(mf, "with_x2c", None):
        ion = ion.sfx2c1e()
    if getattr(mf, "with_df", None):
        ion = ion.density_fit(mf.with_df.auxbasis)
    return ion.set(conv_tol=1e-8, max_cycle=100, max_memory=mf.max_memory, chkfile=None, verbose=0)
