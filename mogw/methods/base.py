"""The course of any calculation: check, plan, solve, publish."""

import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pyscf import lib

from mogw.errors import GWWarning, InputError
from mogw.meanfield.orbitals import State, active_states, with_holes
from mogw.meanfield.reference import Reference, read_mean_field
from mogw.methods.job import Job
from mogw.methods.outcome import Outcome
from mogw.methods.protocol import Method
from mogw.options import Settings
from mogw.products.choice import Choice, choose_products
from mogw.report import table
from mogw.report.records import Report
from mogw.runtime.budget import Needs, within_budget
from mogw.runtime.progress import terminal_progress
from mogw.runtime.resources import Resources, no_progress
from mogw.runtime.team import Team


class Calculation(Method):
    _outcome: Outcome | None
    _show_progress = False  # whatever `verbose` says

    def _targets(self, reference: Reference, settings: Settings) -> tuple[Reference, list[State]]:
        """The states to solve, and the reference as this method uses it."""
        return reference, active_states(reference.spins)

    def _needs(
        self, products: Choice, rows: Sequence[State], states: Sequence[State], resources: Resources
    ) -> Needs:
        raise NotImplementedError

    def _solve(self, job: Job) -> Outcome:
        raise NotImplementedError

    def kernel(self) -> np.ndarray:
        """Run the calculation, and return the quasiparticle energies in Hartree."""
        self._forget()
        self._settings()
        with Team(self.comm).failing_together():
            job = self._plan()
            self.dump_flags()
            self._warn(job.warnings)
            early = len(job.warnings)
            self._publish(self._solve(job))
        report = self._report()
        job.warnings.extend(table.doubts(report))
        self._log().info("%s", table.as_text(report))
        if self.verbose == lib.logger.NOTE:
            self._log().note("%s   %s", report.method, table.frontier(report))
        self._warn(job.warnings[early:])
        return self.mo_energy

    def _reference(self, settings: Settings, team: Team) -> Reference:
        """All ranks work with the first one's orbitals, bit for bit."""
        need_empty = settings.freq_int != "lanczos"
        own = team.agree(
            lambda: read_mean_field(self._scf, self.frozen, self.max_memory, need_empty)
        )
        spins, group, notes = team.broadcast((own.spins, own.group, own.warnings))
        return replace(own, spins=spins, group=group, warnings=notes)

    def _plan(self, reference: Reference | None = None) -> Job:
        settings, team = self._settings(), Team(self.comm)
        reference, states = self._targets(reference or self._reference(settings, team), settings)
        # Each rank would hold the whole of the SCF's tensor.
        fitting = getattr(self._scf, "with_df", None) if team.size == 1 else None
        products = choose_products(reference, settings, self.auxbasis, self.with_df, fitting)
        spins = products.reference.spins
        rows = with_holes(spins, states)
        shown = team.leads and (self._show_progress or self.verbose >= lib.logger.NOTE)
        resources = Resources(team, progress=terminal_progress if shown else no_progress)
        needs = self._needs(products, rows, states, resources)
        resources = team.agree(
            lambda: within_budget(resources, needs, self.max_memory, lib.param.TMPDIR)
        )
        notes = reference.warnings + products.warnings
        return Job(self._name, settings, products, states, rows, needs, resources, notes)

    def _publish(self, outcome: Outcome) -> None:
        self._outcome, self.mol = outcome, outcome.job.reference.mol
        self.mo_energy, self.z, self.error = (
            self._without_lone_spin(outcome.array(name)) for name in ("energy", "z", "error")
        )
        self.ip, self.ea = outcome.binding_energy(True), outcome.binding_energy(False)
        self.converged, self.cycles = outcome.converged, len(outcome.cycles)
        spins = outcome.spins
        self.mo_coeff = self._without_lone_spin(np.array([o.coeff for o in spins]))
        self.mo_occ = self._without_lone_spin(
            np.array([o.occupied for o in spins]) * 2 / len(spins)
        )

    @staticmethod
    def _without_lone_spin(by_spin: np.ndarray) -> np.ndarray:
        return by_spin[0] if len(by_spin) == 1 else by_spin

    def _warn(self, messages: Sequence[str]) -> None:
        for message in messages if Team(self.comm).leads else ():
            warnings.warn(message, GWWarning, stacklevel=3)
            if self.stdout is not sys.stdout and self.verbose >= lib.logger.WARN:
                self.stdout.write(f"WARN: {message}\n")

    def _finished(self) -> Outcome:
        if self._outcome is None:
            raise InputError(f"There are no results yet. Call {self._name}.kernel() first.")
        return self._outcome

    def _title(self) -> str:
        return f"{self._name}@{str(getattr(self._scf, 'xc', 'HF')).upper()}"

    def _report(self) -> Report:
        outcome = self._finished()
        return Report(
            self._title(),
            len(outcome.spins) == 2,
            outcome.rows(),
            self.ip,
            self.ea,
            outcome.job.settings.tol,
            outcome.converged,
            outcome.cycles,
        )

    def analyze(self, verbose: int | None = None) -> None:
        """Print the table of levels, in eV."""
        shown = lib.logger.NOTE if verbose is None else verbose
        self._log(shown).note("%s", table.as_text(self._report()))

    def _repr_html_(self) -> Any:
        return None if self._outcome is None else table.as_html(self._report())
