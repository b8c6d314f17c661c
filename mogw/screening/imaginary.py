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
from mogw.screening.grids import Grid


@dataclass(frozen=True)
class SampledScreening:
    grid: Grid
    matrices: dict[int, np.ndarray]  # irrep -> W~[node, P, Q]
    dtype: DTypeLike


def sample_screening(factor: Factor, grid: Grid, dtype: DTypeLike) -> SampledScreening:
    def weights(energy: np.ndarray) -> np.ndarray:
        return energy / (energy**2 + grid.nodes[:, None] ** 2)

    resources, team, matrices = factor.resources, factor.resources.team, {}
    with resources.timing("screening"):
        for irrep in factor.sizes:
            matrices[irrep] = response_sums(factor, irrep, weights, dtype)
        tasks = [stack[node] for node in range(grid.nodes.size) for stack in matrices.values()]
        resources.spread("dielectric matrix", partial(screen, factor.symmetric), team.share(tasks))
        for number, matrix in enumerate(tasks if team.size > 1 else []):
            matrix[:] = team.broadcast(matrix, root=team.owner(number))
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
        resources.team.sum(total)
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
