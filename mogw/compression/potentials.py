"""The leading eigenvectors of a response matrix, sum_t weight(d_t) b_t b_t^T, as a product basis.

"eigenpotentials" (Nguyen 2012): the static response, weight = 1 / d.
"zero-time" (Umari 2010):        the response at t = 0, weight = 1.
"pairs" (Foerster 2011):         the same, from the low electron-hole pairs alone.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mogw.meanfield.orbitals import transition_energies
from mogw.options import DEFAULT_TOL
from mogw.products.factor import Factor
from mogw.products.transform import change_basis

_SWEEPS = 4
_PAIRS_PER_FUNCTION = 6


class Spectrum(NamedTuple):
    strength: np.ndarray  # falling
    directions: np.ndarray  # [P, eigenvector]


def response_spectra(
    factor: Factor, kind: str, count: int | None, tol: float
) -> dict[int, Spectrum]:
    """Enough eigenpairs of each irrep for `count` functions in all, or else for `tol`."""
    highest, total = np.inf, sum(factor.sizes.values())
    if kind == "pairs":
        highest = _highest_pair(np.sort(transition_energies(factor.spins)), count, tol)
    spectra = {}
    for irrep, size in factor.sizes.items():
        apply = partial(_apply_response, factor, irrep, kind == "eigenpotentials", highest)
        for share in [1.3 * count / total] if count else [0.5, 0.8, 1.0]:
            spectra[irrep] = _subspace_iteration(apply, size, min(size, int(share * size) + 10))
            if spectra[irrep].strength[-1] < threshold(tol) / 2:
                break
    return factor.resources.team.broadcast(spectra)


def threshold(tol: float) -> float:
    """The weakest eigenvalue kept. A level's error is about a twentieth of it, in Hartree."""
    return 5 * tol


def compressed(
    factor: Factor, spectra: dict[int, Spectrum], count: int | None, tol: float
) -> Factor:
    """The factor, which is used up, in the strongest directions of all irreps."""
    falling = -np.sort(-np.concatenate([strength for strength, _ in spectra.values()]))
    weakest = threshold(tol) if count is None else falling[min(count, falling.size) - 1]
    while np.any((0.999 * weakest < falling) & (falling < weakest)):
        weakest = falling[falling < weakest][0]  # never through a degenerate set
    for irrep, (strength, directions) in spectra.items():
        kept = max(1, np.count_nonzero(strength >= weakest))
        factor = change_basis(factor, irrep, np.ascontiguousarray(directions[:, :kept].T))
    return factor


def _highest_pair(rising: np.ndarray, count: int | None, tol: float) -> float:
    if count is None:
        return max(8 * np.sqrt(DEFAULT_TOL / tol), 2 * rising[0])
    return rising[min(_PAIRS_PER_FUNCTION * count, rising.size) - 1] + 1e-4


def _apply_response(
    factor: Factor, irrep: int, static: bool, highest: float, vectors: np.ndarray
) -> np.ndarray:
    """The matrix itself is never formed."""
    result = np.zeros(vectors.shape)
    for energy, (side,) in factor.transitions(irrep, high=highest):
        result += side @ (side.T @ vectors / (energy[:, None] if static else 1))
    return factor.resources.team.sum(result)


def _subspace_iteration(
    apply: Callable[[np.ndarray], np.ndarray], size: int, count: int
) -> Spectrum:
    image = np.random.default_rng(0).standard_normal((size, count))
    for _ in range(_SWEEPS if count < size else 1):
        vectors = np.linalg.qr(image).Q
        image = apply(vectors)
    strength, mixing = np.linalg.eigh(vectors.T @ image)
    return Spectrum(strength[::-1], vectors @ mixing[:, ::-1])
