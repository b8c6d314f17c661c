"""The error of a compression, from the part of W that it drops, at a few imaginary frequencies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from mogw.precision import for_screening
from mogw.products.factor import MOFactor
from mogw.quasiparticle.levels import Level
from mogw.reference.orbitals import State
from mogw.screening.imaginary import sample_screening
from mogw.screening.refinement import coarse_grid
from mogw.selfenergy.sampled import SampledElement, sampled_element

_CANCELLING = 0.15  # the share of the terms' sizes that is counted beside their sum


class DroppedScreening:
    """Made of the whole factor, before the compression uses it up."""

    def __init__(self, factor: MOFactor, states: Sequence[State], tol: float) -> None:
        self._tol = tol
        self._whole = self._elements(factor, states)

    def _elements(self, factor: MOFactor, states: Sequence[State]) -> dict[State, SampledElement]:
        screening = sample_screening(factor, coarse_grid(factor.spins), for_screening(self._tol))
        return factor.each("self-energy", partial(sampled_element, factor, screening), states)

    def added_to(self, levels: Mapping[State, Level], compressed: MOFactor) -> dict[State, Level]:
        result = {}
        for state, kept in self._elements(compressed, list(levels)).items():
            level = levels[state]
            terms = self._whole[state].excess_terms(kept.samples, np.nan_to_num(level.energy))
            result[state] = _less_sure(
                level, float(abs(terms.sum()) + _CANCELLING * abs(terms).sum())
            )
        return result


def _less_sure(level: Level, change: float) -> Level:
    """Among the poles a level also follows their small shifts, which may reorder two roots."""
    change *= 1 if level.dominant and level.z > 0.7 else 4
    return replace(level, error=level.error + max(change, level.distance_to_rivals(0.9)))
