"""One molecule in one basis: the SCF, the GW calculation, its table and its files."""

import sys
import time
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from pyscf import gto, lib
from pyscf.data.elements import chemcore

import mogw
from mogw.cli import exports, forecast
from mogw.cli.request import Request
from mogw.cli.states import orbitals_named
from mogw.errors import GWWarning, InputError
from mogw.files.structure import Structure
from mogw.files.text import printable
from mogw.meanfield.molecule import build_molecule
from mogw.meanfield.solver import converge, new_mean_field
from mogw.options import declared
from mogw.report import table
from mogw.report.document import as_document
from mogw.runtime.progress import terminal_progress
from mogw.runtime.team import Team
from mogw.studies.ions import require_optimiser
from mogw.units import EV, MB

_SCF_RESULTS = ("mo_energy", "mo_coeff", "mo_occ", "e_tot", "converged")


class Run:
    """Making one checks all that can be checked before the SCF."""

    def __init__(
        self, request: Request, file: str, structure: Structure, basis: str, comm: Any
    ) -> None:
        flags = request.flags
        self.request, self.file, self.basis, self.comm = request, file, basis, comm
        self.team = Team(comm)
        self.mol = build_molecule(structure, basis, flags.charge, flags.spin, not flags.no_symmetry)
        self.mol.max_memory = lib.current_memory()[0] + request.max_memory
        self.mf = self._mean_field(flags.xc)
        if flags.adiabatic:
            require_optimiser()
            self._mean_field(flags.adiabatic)
        self.forecast = forecast.planned(self._method(self.mol.nao), flags.dry_run)

    def say(self, *lines: str) -> None:
        if self.team.leads:
            print(*lines, sep="\n")

    def heading(self) -> str:
        mol = self.mol
        ecp = f", core potential on {', '.join(mol.ecp)}" if mol.ecp else ""
        return printable(
            f"{self.file}: {mol.natm} atoms, {mol.nelectron} electrons, point group "
            f"{mol.groupname}, {self.basis} with {mol.nao} functions{ecp}",
            1000,
        )

    def calculate(self) -> dict[str, Any]:
        self.say(self.heading())
        began = time.perf_counter()
        vars(self.mf).update(self.team.from_leader(self._converged))
        timings = {"SCF": time.perf_counter() - began}
        self.say(f"{self.request.flags.xc.upper()} energy {self.mf.e_tot:.8f} Hartree")

        gw = self._method(np.shape(self.mf.mo_energy)[-1])
        gw.max_memory -= self._kept_by_scf()
        with warnings.catch_warnings(action="ignore", category=GWWarning):
            gw.kernel()
        job, report = gw._finished().job, gw._report()
        shown = self._orbitals(np.shape(self.mf.mo_energy)[-1], gw.frozen)
        report = replace(
            report, rows=[row for row in report.rows if row.orbital in shown[row.spin]]
        )
        self.say("", table.as_text(report), "")
        for message in job.warnings if self.team.leads else ():
            print(f"mogw: warning: {message}", file=sys.stderr)
        exports.write_all(gw, report, self.request, self.file, self.basis)
        timings |= job.resources.timings
        self.mf.reset()  # the next basis needs the memory
        self.say("Seconds: " + ", ".join(f"{stage} {x:.1f}" for stage, x in timings.items()), "")
        about = {
            "file": self.file,
            "molecule": _described(self.mol),
            "settings": self._settings(gw),
        }
        return as_document(report) | about | {"warnings": job.warnings, "seconds": timings}

    def relaxation(self) -> list[float]:
        mf = converge(self._mean_field(self.request.flags.adiabatic))
        return [mogw.relaxation_energy(mf, charge) * EV for charge in (+1, -1)]

    def _mean_field(self, xc: str) -> Any:
        return new_mean_field(
            self.mol, xc, None if self.request.flags.no_density_fit else "default"
        )

    def _converged(self) -> dict[str, Any]:
        if getattr(self.mf, "with_df", None):  # its tensor must leave room for GW
            self.mf.with_df.max_memory = self.mol.max_memory - self.request.max_memory / 2
        cycles = iter(terminal_progress(range(200), "SCF cycle", None))
        self.mf.callback = lambda _: next(cycles, None)
        done = converge(self.mf, report=self.say)
        self.mf.callback = None
        return {name: getattr(done, name) for name in _SCF_RESULTS}

    def _kept_by_scf(self) -> float:
        """MB of integrals, which are dropped unless exchange will be built again."""
        fitting = getattr(self.mf, "with_df", None)
        if self.request.method != "QSGW" and not hasattr(self.mf, "xc"):
            self.mf._eri = None
            if fitting:
                fitting.reset()
        held = getattr(fitting, "_cderi", self.mf._eri)
        return self.team.broadcast(getattr(held, "nbytes", 0) / MB)

    def _method(self, nmo: int) -> Any:
        request, options = self.request, dict(self.request.options)
        if "chkfile" in options:
            options["chkfile"] = str(request.output("chkfile", self.file, self.basis))
        frozen = request.flags.frozen
        frozen = frozen and int(chemcore(self.mol) if frozen == "auto" else frozen)
        gw = getattr(mogw, request.method)(self.mf, frozen, request.flags.auxbasis, **options)
        gw.set(max_memory=request.max_memory, comm=self.comm, verbose=0, stdout=sys.stdout)
        gw._show_progress = True
        orbitals = self._orbitals(nmo, frozen)
        if request.method == "G0W0":
            gw.orbs = orbitals if len(orbitals) == 2 else orbitals[0]
        return gw

    def _orbitals(self, nmo: int, frozen: int | None) -> list[list[int]]:
        counts = self.mol.nelec if self.mol.spin else self.mol.nelec[:1]
        named = [orbitals_named(self.request.states, n, chemcore(self.mol), nmo) for n in counts]
        active = [[p for p in orbitals if p >= (frozen or 0)] for orbitals in named]
        if not any(active):
            raise InputError(
                f"--states {self.request.states} names no orbital that this molecule has, "
                "outside the frozen ones. Try homo:lumo."
            )
        return active

    def _settings(self, gw: Any) -> dict[str, Any]:
        flags = self.request.flags
        options = {name: getattr(gw, name) for name in declared(self.request.method)}
        return {
            "basis": self.basis,
            "xc": flags.xc,
            "auxbasis": flags.auxbasis,
            "frozen": gw.frozen,
            "density_fit": not flags.no_density_fit,
            "tol_ev": options.pop("tol") * EV,
        } | options


def _described(mol: gto.Mole) -> dict[str, Any]:
    return {
        "symbols": mol.elements,
        "positions_angstrom": mol.atom_coords("Angstrom").tolist(),
        "charge": mol.charge,
        "spin": mol.spin,
        "point_group": mol.groupname,
    }
