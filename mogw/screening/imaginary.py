"""The screened interaction at imaginary frequencies (Ke 2011, Eqs. 8 and 10):

    Pv(iw) = -sum_t right_t left_t^T d_t / (d_t^2 + w^2),     W~(iw) = (1 - Pv)^-1 - 1,

so that W^c_{pm,qn} = left_pm^T W~ right_qn. The cost is naux^2 nocc nvir for each frequency.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.linalg
from numpy.typing import DTypeLike

from mogw.products.factor import Factor
from mogw.screening import refinement
from mogw.screening.grids import Grid

_TINY = 400  # transitions


@dataclass(frozen=True)
class SampledScreening:
    grid: Grid
    matrices: dict[int, np.ndarray]  # irrep -> W~[node, P, Q]
    dtype: DTypeLike


class AxisSamples:
    """W on the grids that `tol` calls for, each sampled when it is first needed."""

    def __init__(self, factor: Factor, tol: float) -> None:
        self.factor, self._tol = factor, tol
        self._sampled: dict[tuple[float, float], SampledScreening] = {}

    @property
    def pays(self) -> bool:
        """For a tiny molecule, the exact poles beat even the imaginary axis."""
        return refinement.exact_cost(self.factor.spins) > _TINY

    def fine(self, reach: float = 0.2, tightening: float = 1.0) -> SampledScreening:
        if (reach, tightening) not in self._sampled:
            grid = refinement.grid_for(self.factor.spins, self._tol / tightening, reach)
            dtype = refinement.precision(self._tol)
            self._sampled[reach, tightening] = sample_screening(self.factor, grid, dtype)
        return self._sampled[reach, tightening]

    def coarse(self) -> SampledScreening:
        """Every other node of the fine grid."""
        fine = self.fine()
        matrices = {irrep: stack[:-1:2] for irrep, stack in fine.matrices.items()}
        return SampledScreening(Grid(fine.grid.nodes[:-1:2], fine.grid.poles), matrices, fine.dtype)


def sample_screening(factor: Factor, grid: Grid, dtype: DTypeLike) -> SampledScreening:
    def weights(energy: np.ndarray) -> np.ndarray:
        return energy / (energy**2 + grid.nodes[:, None] ** 2)

    resources, ranks, matrices = factor.resources, factor.resources.ranks, {}
    with resources.timing("screening"):
        for irrep in factor.sizes:
            matrices[irrep] = response_sums(factor, irrep, weights, dtype)
        tasks = [stack[node] for node in range(grid.nodes.size) for stack in matrices.values()]
        resources.spread("dielectric matrix", partial(screen, factor.symmetric), ranks.share(tasks))
        for number, matrix in enumerate(tasks if ranks.size > 1 else []):
            matrix[:] = ranks.broadcast(matrix, root=ranks.owner(number))
    return SampledScreening(grid, matrices, dtype)


def response_sums(
    factor: Factor, irrep: int, weights: Callable[[np.ndarray], np.ndarray], dtype: DTypeLike
) -> np.ndarray:
    """[k, P, Q] = sum_t weights(d)[k, t] right[P, t] left[Q, t], for positive weights."""
    size, resources = factor.sizes[irrep], factor.resources
    sums = np.zeros((len(weights(np.ones(1))), size, size), dtype)
    batches = factor.transitions(irrep, dtype)

    def add(task: tuple[np.ndarray, np.ndarray, np.ndarray]) -> None:
        total, sides, root = task
        scaled = sides * root
        total += scaled[-1] @ scaled[0].T  # with one side, NumPy does half the work

    for energy, sides in resources.progress(batches, "response", len(batches)):
        roots = np.sqrt(weights(energy)).astype(dtype)
        resources.spread("", add, [(total, sides, root) for total, root in zip(sums, roots)])
    for total in sums:
        resources.ranks.sum(total)
    return sums


def screen(symmetric: bool, response: np.ndarray) -> None:
    """Turn -Pv into (1 - Pv)^-1 - 1, by Cholesky where it is symmetric and by LU where not."""
    diagonal = np.diag_indices_from(response)
    response[diagonal] += 1
    if symmetric:
        root = scipy.linalg.cholesky(response.T, check_finite=False)
        inverse = scipy.linalg.get_lapack_funcs("trtri", (root,))(root, overwrite_c=True)[0]
        np.matmul(inverse, inverse.T, out=response)
    else:
        response[:] = np.linalg.inv(response)
    response[diagonal] -= 1
