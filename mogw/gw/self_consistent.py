"""What evGW and QSGW share: the loop, its log and its checkpoint."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from mogw.algorithms.cost import ProblemSize
from mogw.gw.job import Inputs, Job, Targets
from mogw.gw.result import GWResult
from mogw.loop.checkpoint import Checkpoint, Identity
from mogw.loop.fixed_point import Evaluation, Iterate, Step, iterate
from mogw.loop.potential_models import factor_dtype
from mogw.loop.products import LoopProducts
from mogw.options import Settings, declared
from mogw.reference.orbitals import active_states
from mogw.reference.reading import Reference
from mogw.screening.refinement import loop_stage
from mogw.system.fitting_sets import shell_numbers

# These steer the loop or follow it, and a restart may change them. The others define the answer.
_STEERING = {"conv_tol", "max_cycle", "diis_space", "chkfile", "load_chkfile"}
_STEERING |= {"spin_orbit", "solvent_response"}
_FIT = "auxiliary basis"


@dataclass(frozen=True)
class Loop:
    step: Callable[[Job, LoopProducts], Step]
    title: Callable[[Settings, str], str]
    full_matrix: bool = False
    trims: ClassVar[bool] = False

    def targets(self, inputs: Inputs, reference: Reference) -> Targets:
        return Targets(active_states(reference.spins))

    def problem_size(self, size: ProblemSize, settings: Settings) -> ProblemSize:
        if self.full_matrix:
            size = replace(size, dtype=factor_dtype(size.spins, size.symmetric, settings))
        return replace(size, pole_stage=loop_stage(size.tol), full_matrix=self.full_matrix)

    def earlier_fit(self, inputs: Inputs) -> np.ndarray | None:
        if (path := inputs.settings.chkfile) is None:
            return None
        identity = inputs.resources.ranks.from_leader(Checkpoint(path, {}).saved_identity)
        return np.array(identity[_FIT][0]) if _FIT in identity else None

    def solve(self, job: Job, report: Callable[[str, bool], None]) -> GWResult:
        """`report` takes a line, and whether it is one of routine."""
        settings, resources, ranks = job.settings, job.resources, job.resources.ranks
        checkpoint = Checkpoint(settings.chkfile, _identity(job)) if settings.chkfile else None
        saved = ranks.from_leader(checkpoint.load) if checkpoint else None
        if settings.load_chkfile:
            found = f"after cycle {len(saved.cycles)}" if saved else "afresh: it has no checkpoint"
            report(f"Restarting from {settings.chkfile} {found}.", False)

        def after_cycle(state: Iterate, evaluation: Evaluation) -> None:
            if checkpoint:
                with resources.timing("checkpoint"):
                    ranks.from_leader(lambda: checkpoint.save(state, evaluation.spins))
            report(state.cycles[-1].line(len(state.cycles)), True)

        basis = job.products.build(resources)
        products = LoopProducts(basis, job.spins, settings, resources, job.dtype)
        step = self.step(job, products)
        start = saved if saved and settings.load_chkfile else step.start()
        limits = settings.conv_tol, settings.max_cycle, settings.diis_space
        state, last = iterate(step, start, *limits, after_cycle, ranks)
        if not state.converged:
            job.warnings.append(
                f"{job.method} has not converged: after {len(state.cycles)} cycles the residual is "
                f"{last.residual:.1e} Hartree, and conv_tol {settings.conv_tol:g}. Raise max_cycle."
            )
        solution = last.conclude()

        propagator = solution.factor.spins
        columns = partial(products.factor, propagator)
        screened_by = job.spins if settings.W0 else propagator
        result = GWResult(job, last.spins, solution, columns, propagator, screened_by)
        return replace(result, converged=state.converged, cycles=state.cycles)


def _identity(job: Job) -> Identity:
    # An older checkpoint may come from an SCF whose fitting set was not mended, and so from other
    # levels. It lacks the key of the mended ones, and only the keys that both have are compared.
    levels_key = "mean field" if not job.reference.operators.has_mended_fit else "mended mean field"
    mol, spins, group = job.reference.mol, job.spins, job.reference.group
    named = declared(job.method).keys() - _STEERING
    atoms = np.column_stack([mol.atom_charges(), mol.atom_coords()])
    return {
        "method": job.method,
        "molecule": (atoms.tolist(), 1e-7),
        "charge or spin": str([int(orbitals.occupied.sum()) for orbitals in spins]),
        "basis": (shell_numbers(mol).tolist(), 1e-9),
        **{f"setting of {name}": _text(getattr(job.settings, name)) for name in sorted(named)},
        _FIT: (job.products.fingerprint.tolist(), 1e-9),
        "point group": group.name if group else "C1",
        "set of frozen orbitals": str([np.flatnonzero(~o.active).tolist() for o in spins]),
        "start": job.reference.operators.functional,
        levels_key: (np.array([orbitals.energy for orbitals in spins]).tolist(), 2e-4),
    }


def _text(value: Any) -> str:
    return value if isinstance(value, str) else f"{float(value):.9g}"
