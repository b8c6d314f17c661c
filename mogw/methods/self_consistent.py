"""What the evGW and QSGW classes share: the loop, its log and its checkpoint."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyscf.lib import logger

from mogw.loop.checkpoint import Checkpoint, Identity
from mogw.loop.fixed_point import Evaluation, Iterate, Step, iterate
from mogw.meanfield.orbitals import State, active_states
from mogw.methods.exploring import Explorable
from mogw.methods.job import Job
from mogw.methods.needs import foresee
from mogw.methods.outcome import Outcome
from mogw.options import declared
from mogw.products.basis import ProductBasis
from mogw.products.choice import Choice
from mogw.products.factor import Factor
from mogw.products.fitting_sets import shell_numbers
from mogw.products.transform import build_factor
from mogw.report import plots, table
from mogw.runtime.budget import Needs
from mogw.runtime.resources import Resources
from mogw.screening.effort import loop_effort

# These steer the loop, and a restart may change them. All other options define the answer.
_STEERING = {"conv_tol", "max_cycle", "diis_space", "chkfile", "load_chkfile"}


class SelfConsistent(Explorable):
    def _step(self, job: Job, products: ProductBasis) -> Step:
        raise NotImplementedError

    def _needs(
        self, products: Choice, rows: Sequence[State], states: Sequence[State], resources: Resources
    ) -> Needs:
        spins, settings = products.reference.spins, products.settings
        effort, full = loop_effort(settings.tol), self._name == "QSGW"
        return foresee(spins, products.sizes, rows, states, settings, resources, effort, full)

    def _solve(self, job: Job) -> Outcome:
        settings, resources, team = job.settings, job.resources, job.resources.team
        checkpoint = Checkpoint(settings.chkfile, self._identity(job)) if settings.chkfile else None
        saved = team.from_leader(checkpoint.load) if checkpoint else None
        log = self._log(max(self.verbose, logger.NOTE) if self._show_progress else None)
        if settings.load_chkfile:
            found = f"after cycle {len(saved.cycles)}" if saved else "afresh: it has no checkpoint"
            log.note("Restarting from %s %s.", settings.chkfile, found)

        def after_cycle(state: Iterate, evaluation: Evaluation) -> None:
            if checkpoint and team.leads:
                with resources.timing("checkpoint"):
                    checkpoint.save(state, evaluation.spins)
            line = table.cycle_line(len(state.cycles), state.cycles[-1])
            (log.note if self._show_progress else log.info)("%s", line)

        products = job.products.build(resources)
        step = self._step(job, products)
        start = saved if saved and settings.load_chkfile else step.start()
        limits = settings.conv_tol, settings.max_cycle, settings.diis_space
        state, last = iterate(step, start, *limits, after_cycle, team)
        if not state.converged:
            job.warnings.append(
                f"{self._name} has not converged: after {len(state.cycles)} cycles the residual is "
                f"{last.residual:.1e} Hartree, and conv_tol {settings.conv_tol:g}. Raise max_cycle."
            )
        solution = last.conclude()

        def columns(states: Sequence[State]) -> Factor:
            spins = solution.factor.spins
            return build_factor(products, spins, active_states(spins), resources, states)

        return Outcome(job, last.spins, solution, columns, state.converged, state.cycles)

    def _identity(self, job: Job) -> Identity:
        mol, spins, group = job.reference.mol, job.spins, job.reference.group
        named = declared(self._name).keys() - _STEERING
        atoms = np.column_stack([mol.atom_charges(), mol.atom_coords()])
        return {
            "method": self._name,
            "molecule": (atoms.tolist(), 1e-7),
            "charge or spin": str([int(orbitals.occupied.sum()) for orbitals in spins]),
            "basis": (shell_numbers(mol).tolist(), 1e-9),
            **{f"setting of {name}": _text(getattr(job.settings, name)) for name in sorted(named)},
            "auxiliary basis": (job.products.fingerprint.tolist(), 1e-9),
            "point group": group.name if group else "C1",
            "set of frozen orbitals": str([np.flatnonzero(~o.active).tolist() for o in spins]),
            "mean field": (np.array([orbitals.energy for orbitals in spins]).tolist(), 2e-4),
        }

    def plot_convergence(self, *, ax: Any = None) -> Any:
        """The residual and the ionisation energy, cycle by cycle."""
        outcome = self._finished()
        limit = outcome.job.settings.conv_tol
        return plots.convergence(ax or plots.new_axes(), outcome.cycles, limit, self._title())


def _text(value: Any) -> str:
    return value if isinstance(value, str) else f"{float(value):.9g}"
