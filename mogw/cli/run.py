"""One molecule in one basis: its SCF, and the calculation that follows."""

import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyscf import lib
from pyscf.data.elements import chemcore

import mogw
from mogw.cli.request import Request
from mogw.errors import GWWarning, InputError
from mogw.files.atoms import Structure
from mogw.files.text import printable
from mogw.runtime.ranks import Ranks
from mogw.scf.mean_field import ground_state, new_mean_field
from mogw.scf.molecule import build_molecule
from mogw.units import MB

_OVERSTATEMENT = 1.3  # a forecast may overstate the need by this much
_SCF_SHARE = 0.5  # of the budget, if the SCF's tensor must stay beside GW


class Run:
    """Making one checks all that can be checked before the SCF."""

    def __init__(
        self, request: Request, file: str, structure: Structure, basis: str, comm: Any
    ) -> None:
        flags = request.flags
        self.request, self.file, self.basis, self.comm = request, file, basis, comm
        self.ranks, self.warnings = Ranks(comm), list[str]()
        # A field and point charges are given in the file's own frame, so that is kept.
        symmetry = not (flags.no_symmetry or flags.field or flags.point_charges)
        self.mol, self._notes = build_molecule(
            structure, basis, flags.charge, flags.spin, symmetry, flags.ecp, request.ghosts
        )
        self._builds_again = request.method == "QSGW" or flags.xc.lower() != "hf"
        share = _SCF_SHARE if self._builds_again else 1
        self.mol.max_memory = lib.current_memory()[0] + share * request.max_memory
        self.mf = self.mean_field(flags.xc)
        self.forecast = self._forecast()

    def say(self, *lines: str) -> None:
        if self.ranks.leads:
            print(*lines, sep="\n")

    def warn(self, *messages: str) -> None:
        for message in (message for message in messages if message not in self.warnings):
            self.warnings.append(message)
            if self.ranks.leads:
                print(f"mogw: warning: {message}", file=sys.stderr)

    @contextmanager
    def warning_afterwards(self) -> Iterator[None]:
        """Below the table, where they are seen."""
        with warnings.catch_warnings(record=True, action="always", category=GWWarning) as caught:
            yield
        for warning in caught:
            if warning.category is GWWarning:
                self.warn(str(warning.message))

    def heading(self) -> str:
        mol = self.mol
        cores = [*mol.ecp, *(mol.pseudo or ())]
        extras = f", core potential on {', '.join(cores)}" * bool(cores) + ", Cartesian" * mol.cart
        first = (
            f"{self.file}: {mol.natm} atoms, {mol.nelectron} electrons, charge {mol.charge}, spin "
            f"{mol.spin} (multiplicity {abs(mol.spin) + 1}), point group {mol.groupname}, "
            f"{self.basis} with {mol.nao} functions{extras}"
        )
        return "\n".join([printable(first, 1000), *(f"Note: {note}" for note in self._notes)])

    def mean_field(self, xc: str) -> Any:
        """Set up, but not yet run."""
        request = self.request
        fitted = not request.flags.no_density_fit
        return new_mean_field(
            self.mol, xc, density_fit=fitted, comm=self.comm, progress=True, **request.hamiltonian
        )

    def converge(self) -> float:
        """Returns the seconds taken."""
        self.say(self.heading())
        began, flags = time.perf_counter(), self.request.flags
        self.mf, messages = ground_state(self.mf, flags.follow_instability, self.say)
        self.say(f"{flags.xc.upper()} energy {self.mf.e_tot:.8f} Hartree")
        self.warnings += self._notes
        self.warn(*messages)
        return time.perf_counter() - began

    def method(self) -> Any:
        request, options = self.request, dict(self.request.options)
        if "chkfile" in options:
            options["chkfile"] = str(request.output("chkfile", self.file, self.basis))
        if request.method == "G0W0":
            options["orbs"] = request.states
        frozen = request.flags.frozen
        frozen = frozen and int(chemcore(self.mol) if frozen == "auto" else frozen)
        made = getattr(mogw, request.method)(self.mf, frozen, request.flags.auxbasis, **options)
        made.set(comm=self.comm, verbose=0, stdout=sys.stdout, progress=True)
        return made.set(max_memory=request.max_memory - self._kept_by_scf())

    def _kept_by_scf(self) -> float:
        """MB of integrals, which are dropped unless exchange will be built again."""
        fitting = getattr(self.mf, "with_df", None)
        if not self._builds_again:
            self.mf._eri = None
            if fitting:
                fitting.reset()
        held = getattr(fitting, "_cderi", self.mf._eri)
        size = getattr(held, "nbytes", 0) + getattr(fitting, "bytes_in_memory", 0)
        return self.ranks.broadcast(size / MB)

    def _forecast(self) -> dict[str, Any]:
        """Unless this is a dry run, a job is refused only if it is sure not to fit."""
        method, budget = self.method(), self.request.max_memory
        if not self.request.flags.dry_run:
            try:
                return method.set(max_memory=_OVERSTATEMENT * budget).forecast()
            except InputError:
                pass
        return method.set(max_memory=budget).forecast()

    def settings(self) -> dict[str, Any]:
        """As they were typed."""
        flags = self.request.flags
        names = "xc", "ecp", "x2c", "ghost", "point_charges", "follow_instability"
        typed = {name: getattr(flags, name) for name in names}
        return typed | {"basis": self.basis, "field": self.request.hamiltonian.get("field")}
