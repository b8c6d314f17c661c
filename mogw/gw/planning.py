"""From a method's inputs to a job: the mean field, the states, the product basis and the budget."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from pyscf import lib

from mogw.algorithms import catalogue
from mogw.algorithms.cost import ProblemSize
from mogw.environment.spin_orbit import check_spin_orbit
from mogw.gw.job import Job, Targets
from mogw.gw.result import GWResult
from mogw.options import Settings
from mogw.products.fitting_error import fitting_errors
from mogw.products.plan import ProductPlan
from mogw.reference.orbitals import SpinOrbitals, State, with_holes
from mogw.reference.reading import Reference, read_mean_field
from mogw.runtime.budget import within_budget
from mogw.runtime.resources import Resources
from mogw.runtime.threads import serial_blas
from mogw.system.fitting_sets import richer_set
from mogw.units import EV

_LARGEST_FITTING_ERROR = 5e-3 / EV
_HIGH = 0.5  # Hartree above the LUMO, from where an empty level that is not named may be less exact


@dataclass(frozen=True)
class Inputs:
    method: str
    mf: Any
    settings: Settings
    frozen: Any
    auxbasis: Any
    with_df: Any
    orbs: Any
    max_memory: float
    resources: Resources  # not yet within the budget


class Scheme(Protocol):
    """How far the levels are iterated: the part in which G0W0, evGW and QSGW differ."""

    def targets(self, inputs: Inputs, reference: Reference) -> Targets: ...
    def problem_size(self, size: ProblemSize, settings: Settings) -> ProblemSize: ...
    def earlier_fit(self, inputs: Inputs) -> np.ndarray | None: ...
    def solve(self, job: Job, report: Callable[[str, bool], None]) -> GWResult: ...
    def title(self, settings: Settings, start: str) -> str: ...


def plan(scheme: Scheme, inputs: Inputs, stand_in: Reference | None = None) -> Job:
    settings, resources, ranks = inputs.settings, inputs.resources, inputs.resources.ranks
    with resources.timing("exchange"), serial_blas(inputs.mf.mol.nao):
        reference = stand_in or read_mean_field(
            inputs.mf,
            inputs.frozen,
            inputs.max_memory,
            ranks,
            catalogue.frequencies(settings).needs_empty_states,
        )
    if not all(algorithm.uses_symmetry for algorithm in catalogue.all_chosen(settings)):
        reference = reference.without_symmetry()
    with serial_blas(reference.mol.nao):
        targets = scheme.targets(inputs, reference)
    if stand_in is None:
        reference = catalogue.frequencies(settings).prepared(reference, targets.states, ranks)
    rows = with_holes(reference.spins, [*targets.states, *targets.candidates])

    products = catalogue.products(settings).plan(
        reference, settings, inputs.auxbasis, inputs.with_df
    )
    errors: dict[State, float] = {}
    # The large recipe's correction has taken up the error of its fitting set.
    if products.auxmol is not None and stand_in is None and not reference.operators.is_lean:
        with resources.timing("fitting error"), serial_blas(reference.mol.nao):
            products, errors = _well_fitted(inputs, products, targets, scheme.earlier_fit(inputs))

    spins, symmetric = products.reference.spins, catalogue.products(settings).symmetric
    size = ProblemSize(
        spins, products.sizes, symmetric, rows, targets.states, settings.tol, settings.diis_space
    )
    size = scheme.problem_size(size, settings)
    needs = catalogue.frequencies(settings).needs(size, resources)
    read_once = (
        catalogue.frequencies(settings).reads_once
        and size.read_once
        and catalogue.compression(settings) is None
    )
    resources = ranks.agree(
        lambda: within_budget(resources, needs, inputs.max_memory, lib.param.TMPDIR, read_once)
    )
    notes = reference.warnings + products.warnings + _environment_warnings(reference, settings)
    return Job(
        inputs.method,
        settings,
        products,
        targets,
        rows,
        needs,
        resources,
        errors,
        inputs.max_memory,
        size.dtype,
        read_once,
        notes,
    )


def _environment_warnings(reference: Reference, settings: Settings) -> list[str]:
    operators, notes = reference.operators, []
    if operators.medium is not None and not settings.solvent_response:
        notes.append(
            "The potential of the solvent is kept static, as in the mean field. This leaves out "
            "how it polarises around an added or removed electron, which closes the gap by 1 eV "
            "or more. solvent_response=True adds that, for PCM."
        )
    if operators.has_point_charges:
        notes.append(
            "The potential of the point charges is kept static, as in the mean field. This leaves "
            "out how they would polarise around an added or removed electron."
        )
    if settings.spin_orbit:
        notes += check_spin_orbit(reference.mol, operators.relativistic)
    return notes


def _well_fitted(
    inputs: Inputs,
    products: ProductPlan,
    targets: Targets,
    earlier: np.ndarray | None,
) -> tuple[ProductPlan, dict[State, float]]:
    """With AutoAux where the default set is too poor, unless a checkpoint was made with it."""
    reference, settings = products.reference, inputs.settings
    rows = [*targets.states, *(targets.candidates if targets.widens else ())]

    def estimate(plan: ProductPlan) -> dict[str, np.ndarray]:
        arguments = reference.mol, reference.spins, rows, plan.auxmol, inputs.resources.threads
        return inputs.resources.ranks.from_leader(lambda: fitting_errors(*arguments))

    errors, limit = estimate(products), max(settings.tol, _LARGEST_FITTING_ERROR)
    asked = set(targets.states)
    watched = np.array(
        [s in asked and (targets.named or _is_low(reference.spins, s)) for s in rows]
    )
    worst = np.sum(list(errors.values()), axis=0)[watched].max(initial=0)
    if inputs.auxbasis is None and inputs.with_df is None and worst > limit:
        poor = [label for label, of_label in errors.items() if of_label[watched].max() > limit / 4]
        richer = {label: richer_set(reference.mol, label) for label in poor}
        better = catalogue.products(settings).plan(reference, settings, richer, None)
        if not (
            _alike(products.fingerprint, earlier)
            or _alike(products.fingerprint, better.fingerprint)
        ):
            products, errors = replace(better, warnings=products.warnings), estimate(better)
    coeff = np.transpose([reference.spins[spin].coeff[:, p] for spin, p in rows])
    total = np.sum(list(errors.values()), axis=0) + reference.operators.fitting_errors(coeff)
    return products, dict(zip(rows, map(float, total)))


def _is_low(spins: SpinOrbitals, state: State) -> bool:
    return bool(spins[state.spin].energy[state.orbital] < min(o.lumo for o in spins) + _HIGH)


def _alike(first: np.ndarray, second: np.ndarray | None) -> bool:
    return second is not None and first.shape == second.shape and np.allclose(first, second)
