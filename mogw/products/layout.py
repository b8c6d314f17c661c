"""From pairs of basis functions to pairs of orbitals: (P|pm) = sum_ab C_ap (P|ab) C_bm.

The first sum visits only the functions that overlap, so it costs O(N^3) for a large molecule.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from mogw.meanfield.orbitals import Orbitals
from mogw.runtime.compiled import compiled

_GROUP = 16  # functions at most, so that their integrals stay in cache
_WASTE = 1.25  # the pairs that a group visits, over those that overlap


class Neighbours(NamedTuple):
    """Runs of basis functions, each with all the functions that one of them overlaps."""

    edges: np.ndarray
    starts: np.ndarray  # of each run in `functions`
    functions: np.ndarray
    # [a, b]. No other pair may count, or atoms that symmetry relates would not be treated alike.
    overlapping: np.ndarray

    @classmethod
    def of(cls, overlapping: np.ndarray) -> "Neighbours":
        edges, unions, counts = [0], [overlapping[0]], overlapping.sum(axis=1)
        for a in range(1, len(overlapping)):
            union, own = unions[-1] | overlapping[a], counts[edges[-1] : a + 1]
            if own.size <= _GROUP and union.sum() <= _WASTE * own.mean():
                unions[-1] = union
            else:
                edges.append(a)
                unions.append(overlapping[a])
        starts = np.cumsum([0, *np.sum(unions, axis=1)])
        return cls(
            np.array([*edges, len(overlapping)]), starts, np.nonzero(unions)[1].copy(), overlapping
        )


class Layout:
    """The rows and columns of one spin, sorted so that each irrep and rank is a slice."""

    def __init__(
        self,
        orbitals: Orbitals,
        rows: np.ndarray,
        columns: np.ndarray,
        ranks: int,
        dtype: DTypeLike,
    ) -> None:
        self.rows = rows[np.lexsort((rows % ranks, orbitals.irrep[rows]))]
        self.columns = columns[np.argsort(orbitals.irrep[columns], kind="stable")]
        self._row_keys = orbitals.irrep[self.rows] * ranks + self.rows % ranks
        self._column_keys, self._ranks = orbitals.irrep[self.columns], ranks
        self._row_coeff = np.ascontiguousarray(orbitals.coeff[:, self.rows], dtype)
        self._column_coeff = np.ascontiguousarray(orbitals.coeff[:, self.columns], dtype)

    @property
    def bytes_per_function(self) -> int:
        return (
            self._row_coeff.nbytes + self._row_coeff.itemsize * self.rows.size * self.columns.size
        )

    def row_slice(self, irrep: int, rank: int) -> slice:
        key = irrep * self._ranks + rank
        return slice(*np.searchsorted(self._row_keys, [key, key + 1]))

    def column_slice(self, irrep: int) -> slice:
        return slice(*np.searchsorted(self._column_keys, [irrep, irrep + 1]))

    def transform(self, packed: np.ndarray, neighbours: Neighbours) -> np.ndarray:
        """[P, row, column] from [P, a >= b]."""
        coeff, count = self._row_coeff, len(packed)
        half = np.empty((len(coeff) * count, self.rows.size), coeff.dtype)
        _half_transform(np.ascontiguousarray(packed), *neighbours, coeff, half)
        whole = half.reshape(len(coeff), -1).T @ self._column_coeff
        return whole.reshape(count, self.rows.size, self.columns.size)


@compiled()
def _half_transform(
    packed: np.ndarray,
    edges: np.ndarray,
    starts: np.ndarray,
    functions: np.ndarray,
    overlapping: np.ndarray,
    coeff: np.ndarray,
    half: np.ndarray,
) -> None:
    """half[(a, P), p] = sum_b packed[P, ab] coeff[b, p], in the precision of `coeff`."""
    count, size = len(packed), len(coeff)
    space, near_coeff = np.empty(_GROUP * count * size, coeff.dtype), np.empty_like(coeff)
    where, held = np.empty((_GROUP, size), np.uint32), np.full(size, -1)
    counts = np.empty((_GROUP, size))
    for run in range(edges.size - 1):
        first, height = edges[run], edges[run + 1] - edges[run]
        near = functions[starts[run] : starts[run + 1]]
        for n, b in enumerate(near):
            if held[n] != b:
                held[n], source, target = b, coeff[b], near_coeff[n]
                for p in range(source.size):
                    target[p] = source[p]
            for a in range(first, first + height):
                where[a - first, n] = max(a, b) * (max(a, b) + 1) // 2 + min(a, b)
                counts[a - first, n] = overlapping[a, b]
        values = space[: height * count * near.size].reshape(height * count, near.size)
        for function in range(count):
            integrals = packed[function]
            for a in range(height):
                pairs, kept, gathered = where[a], counts[a], values[a * count + function]
                for n in range(near.size):
                    gathered[n] = integrals[pairs[n]] * kept[n]
        np.dot(values, near_coeff[: near.size], half[first * count : (first + height) * count])
