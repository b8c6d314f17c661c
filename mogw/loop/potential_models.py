"""Which W a cycle of QSGW takes.

Its levels are broadened, so a few poles in smooth bands do, once the deep holes' resonances are
solved for. Where that does not hold, it takes the poles that evGW does.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike

from mogw import precision
from mogw.loop import models
from mogw.loop.fixed_point import Iterate
from mogw.options import DEFAULT_TOL, Settings
from mogw.products.factor import MOFactor
from mogw.reference.orbitals import SpinOrbitals, transition_energies
from mogw.screening import refinement
from mogw.screening.modes import PoleScreening, thinned_screening
from mogw.screening.thinning import Resolution, SmoothResolution

_ROUGHEST = Resolution([(0.0, 0.5)], 3e-2, 3.0)
# By stage: the threshold at the default tol, and the ratio of a band's two edges.
_SMOOTH_STAGES = [(6e-3, 1.7), (2e-3, 1.4), (7e-4, 1.3), (2e-4, 1.2)]
_LEAST_BROADENING = 0.4
_ROUGH_RESIDUAL, _FINE_RESIDUAL = 1e-3, 2e-4
_SETTLED = 15  # times tol: the residual from which the roughest W can follow the rest of the way
_NOISE = 1e-4  # Hartree: more than smooth bands leave


def is_smooth(spins: SpinOrbitals, symmetric: bool, settings: Settings, stage: int) -> bool:
    broadened = settings.mode != "srg" and settings.broadening >= _LEAST_BROADENING
    thinned = settings.freq_int == "auto" and not refinement.exact_is_quickest(spins, stage)
    return broadened and symmetric and thinned


def factor_dtype(spins: SpinOrbitals, symmetric: bool, settings: Settings) -> DTypeLike:
    smooth = is_smooth(spins, symmetric, settings, refinement.loop_stage(settings.tol))
    if not smooth or models.loop_dtype(spins, settings) != precision.SINGLE:
        return precision.DOUBLE
    return precision.for_factor(settings.tol, transition_energies(spins).size, symmetric)


def step_screening(factor: MOFactor, settings: Settings, state: Iterate) -> PoleScreening:
    """The first cycle only has to leave the mean field in the right direction."""
    spins, rough = factor.spins, models.is_far(state, settings)
    thinned = settings.freq_int != "exact" and not refinement.exact_is_quickest(spins, 0)
    if rough and thinned and not state.cycles:
        return roughest_screening(factor, settings)
    stage = 0 if rough else refinement.loop_stage(settings.tol)
    if is_smooth(spins, factor.symmetric, settings, stage):
        return _smooth_screening(factor, settings, stage)
    return models.cycle_screening(factor, settings, spins, rough=rough)


def roughest_screening(factor: MOFactor, settings: Settings) -> PoleScreening:
    return thinned_screening(factor, _ROUGHEST, models.loop_dtype(factor.spins, settings))


def time_to_anchor(screening: PoleScreening, residual: float, settings: Settings) -> bool:
    """Smooth bands shift from cycle to cycle, which would set a floor under the residual."""
    in_full = (screening.resonances_to or np.inf) <= _FINE_RESIDUAL
    return in_full and residual < max(_SETTLED * settings.tol, _NOISE)


def finer_screening(factor: MOFactor, settings: Settings) -> PoleScreening:
    """What the last cycle's is compared with."""
    stage = refinement.loop_stage(settings.tol) + 1
    if is_smooth(factor.spins, factor.symmetric, settings, stage):
        room = refinement.affordable(factor, {}, settings.tol, stage)
        # Without room for it, a coarser W gives an error that is only too large.
        return _smooth_screening(factor, settings, stage if room else stage - 2)
    return models.cycle_screening(factor, settings, factor.spins, finer=True)


def _smooth_screening(factor: MOFactor, settings: Settings, stage: int) -> PoleScreening:
    threshold, ratio = _SMOOTH_STAGES[stage]
    resolution = SmoothResolution(threshold * np.sqrt(min(1.0, settings.tol / DEFAULT_TOL)), ratio)
    screening = thinned_screening(factor, resolution, models.loop_dtype(factor.spins, settings))
    residual = min(_FINE_RESIDUAL, 5 * settings.tol) if stage else _ROUGH_RESIDUAL
    return replace(screening, resonances_to=residual)
