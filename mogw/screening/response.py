"""The free response at many frequencies, in one pass over the transitions:

    sums[k, P, Q] = sum_t weight_k(d_t) right[P, t] left[Q, t].

Transitions of nearly the same energy share one matrix, and each frequency is a weighted sum of
those. The lowest transitions, which count the most, stay exact.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from mogw.meanfield.orbitals import transition_energies
from mogw.options import DEFAULT_TOL
from mogw.products.factor import Factor, Transitions

Weights = Callable[[np.ndarray], np.ndarray]  # d[t] -> [k, t], none negative

_STEP = 0.008  # of the bins at the default tol, in 1 / sqrt(d + _PIVOT)
_MANY = 12000  # transitions, below which the bins are narrower
_PIVOT = 0.5  # Hartree. A term of Sigma goes as 1 / (d + x), and stays exact at this typical x.
_LEAST_PER_BIN = 24  # transitions of one irrep, on average, from which binning pays
_ERROR_PER_STEP = 0.0125  # of the size of Sigma's terms: data/approximate_paths.py checks it
_TILE, _BINS_AT_ONCE = 320, 16


@dataclass(frozen=True)
class Bins:
    step: float
    exact_below: float
    edges: np.ndarray
    means: np.ndarray  # of the energies in each

    @property
    def relative_error(self) -> float:
        return _ERROR_PER_STEP * self.step

    def centres(self, energy: np.ndarray) -> np.ndarray:
        return self.means[self.edges.searchsorted(energy)]


def bins_for(factor: Factor, tol: float) -> Bins | None:
    """None where they would save little. They are the same with or without symmetry or MPI."""
    energy, size = np.sort(transition_energies(factor.spins)), sum(factor.sizes.values())
    lowest = energy[min(size // 8, energy.size - 1)]
    # The errors of the transitions in one bin cancel, the better the more they are.
    step = _STEP * min(tol / DEFAULT_TOL, 3.0) * float(np.clip(energy.size / _MANY, 0.06, 1)) ** 0.5
    cell = 1e-3  # the edge must not part a degenerate set
    _, starts = np.unique(-((energy + _PIVOT) ** -0.5 // step), return_index=True)
    if not factor.symmetric or energy.size <= _LEAST_PER_BIN * starts.size * len(factor.sizes):
        return None
    means = np.add.reduceat(energy, starts) / np.diff([*starts, energy.size])
    edges = (energy[starts[1:] - 1] + energy[starts[1:]]) / 2
    return Bins(step, cell * np.ceil(lowest / cell), edges, means)


def response_sums(
    factor: Factor,
    irrep: int,
    weights: Weights,
    dtype: DTypeLike,
    bins: Bins | None = None,
    low: float = 0.0,
) -> np.ndarray:
    """Of the transitions from `low` up."""
    size, resources = factor.sizes[irrep], factor.resources
    sums = np.zeros((len(weights(np.ones(1))), size, size), dtype)
    edge = np.inf if bins is None else max(low, bins.exact_below)
    if bins is not None:
        batches = factor.transitions(irrep, dtype, edge, buffers=2 * resources.threads)
        for batch in resources.progress(batches, "response", len(batches)):
            _add_binned(factor, sums, batch, weights, bins)
            del batch
        resources.spread("", _mirror, list(sums))
    batches = factor.transitions(irrep, dtype, low, edge)
    for energy, sides in resources.progress(batches, "response", len(batches)):
        roots = np.sqrt(weights(energy)).astype(dtype)
        resources.spread("", partial(_add_exact, sides), list(zip(sums, roots)))
    for total in sums:
        resources.ranks.sum(total)
    return sums


def _add_exact(sides: np.ndarray, task: tuple[np.ndarray, np.ndarray]) -> None:
    total, root = task
    scaled = sides * root
    total += scaled[-1] @ scaled[0].T  # with one side, NumPy does half the work


def _add_binned(
    factor: Factor, sums: np.ndarray, batch: Transitions, weights: Weights, bins: Bins
) -> None:
    """To the lower tiles of `sums`, each of which stays in cache while its bins are added up."""
    order = np.argsort(batch.energy, kind="stable")
    energy, (vectors,) = batch.energy[order], batch.sides
    own_centres = bins.centres(energy)
    centres, starts = np.unique(own_centres, return_index=True)
    scale = np.sqrt((own_centres + _PIVOT) / (energy + _PIVOT)).astype(sums.dtype)
    spans = list(map(slice, starts, [*starts[1:], energy.size]))
    mixing, panels = weights(centres).astype(sums.dtype), _panels(len(vectors))

    def sort(rows: slice) -> None:
        for row in vectors[rows]:
            np.multiply(row.take(order), scale, out=row)

    def add(tile: tuple[slice, slice]) -> None:
        left, right, total = vectors[tile[0]], vectors[tile[1]], sums[:, tile[0], tile[1]]
        stack = np.empty((_BINS_AT_ONCE, len(left), len(right)), sums.dtype)
        gathered = np.zeros((len(sums), stack[0].size), sums.dtype)
        for first in range(0, len(spans), _BINS_AT_ONCE):
            group = spans[first : first + _BINS_AT_ONCE]
            for span, out in zip(group, stack):
                np.matmul(left[:, span], right[:, span].T, out=out)
            own = mixing[:, first : first + len(group)]
            gathered += own @ stack[: len(group)].reshape(len(group), -1)
        total += gathered.reshape(total.shape)

    factor.resources.spread("", sort, panels)
    factor.resources.spread("", add, [(a, b) for a in panels for b in panels if b.start <= a.start])


def _panels(size: int) -> list[slice]:
    edges = np.linspace(0, size, 1 + -(-size // _TILE)).astype(int)
    return list(map(slice, edges, edges[1:]))


def _mirror(matrix: np.ndarray) -> None:
    for panel in _panels(len(matrix)):
        matrix[: panel.start, panel] = matrix[panel, : panel.start].T
