"""Pulay's mixing (1980), which the SCF and the GW loops share."""

from collections.abc import Sequence

import numpy as np


def diis_weights(errors: Sequence[np.ndarray]) -> np.ndarray:
    """The weights, adding up to one, of the shortest mixture."""
    overlaps = np.empty((len(errors), len(errors)))
    for i, j in zip(*np.tril_indices(len(errors))):
        overlaps[i, j] = overlaps[j, i] = np.vdot(errors[j], errors[i])
    inverse_norm = 1 / np.sqrt(overlaps.diagonal() + 1e-100)
    cosines = overlaps * np.outer(inverse_norm, inverse_norm) + 1e-10 * np.eye(len(errors))
    weights = inverse_norm * np.linalg.solve(cosines, inverse_norm)
    return weights / weights.sum()
