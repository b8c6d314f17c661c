"""Contractions with the sparse vertex of the dominant products: O(N^3) time, O(N^2) memory.

The three-index factor F[P, ab] = sum_mu root[mu, P] vertex[mu, ab] is never held. A slab of it is
decompressed when needed, for the pairs ab that overlap, and results are compressed at once.
"""

from collections.abc import Callable, Iterator
from threading import Lock
from typing import NamedTuple

import numpy as np
import scipy.sparse

from mogw.products.dominant import DominantProducts
from mogw.runtime.resources import Resources


class _Atom(NamedTuple):
    functions: slice
    neighbours: np.ndarray  # the basis functions that its own have products with
    entries: slice  # of its (function, neighbour) pairs, among those of all atoms


class LocalVertex:
    def __init__(
        self, products: DominantProducts, starts: np.ndarray, resources: Resources
    ) -> None:
        """`starts` are the first basis function of each atom, and the end of the last."""
        self._products, self._resources = products, resources
        self.nao, self.size = int(starts[-1]), products.root.shape[1]
        first = np.concatenate([pair.first for pair in products.pairs])
        second = np.concatenate([pair.second for pair in products.pairs])
        position = np.full((self.nao, self.nao), -1)
        position[first, second] = position[second, first] = np.arange(first.size)
        self._atoms, end = [], 0
        for functions in map(slice, starts, starts[1:]):
            neighbours = np.flatnonzero(position[functions.start] >= 0)
            begin, end = end, end + neighbours.size * (functions.stop - functions.start)
            self._atoms.append(_Atom(functions, neighbours, slice(begin, end)))
        source = position[position >= 0]
        self._to_entries = scipy.sparse.csr_array((np.ones(end), (np.arange(end), source)))
        self._pair_ends = np.cumsum([pair.first.size for pair in products.pairs])[:-1]

    def response(self, occupied: np.ndarray, empty: np.ndarray) -> np.ndarray:
        """[P, Q] = sum F[P, ab] occupied[a, c] empty[b, d] F[Q, cd]."""
        root, result = self._products.root, np.zeros((self.size, self.size))

        def work(slab: slice) -> None:
            half = self._times(root[:, slab], empty)
            entries = np.empty((self._to_entries.shape[0], half.shape[-1]))
            for atom, block in self._blocks(entries):
                product = occupied[atom.neighbours] @ half[:, atom.functions].reshape(self.nao, -1)
                block[:] = product.reshape(len(product), len(block), -1).swapaxes(0, 1)
            result[slab] = self._compressed(entries).T @ root

        self._over_slabs(work)
        return self._resources.ranks.sum(result)

    def self_energies(self, screened: np.ndarray, greens: list[np.ndarray]) -> np.ndarray:
        """[green, e, a] = sum F[P, ab] green[b, d] screened[P, Q] F[Q, de]."""
        root, lock = self._products.root, Lock()
        result = np.zeros((len(greens), self.nao, self.nao))

        def work(slab: slice) -> None:
            dressed = self._decompressed(root @ screened[:, slab])
            for total, green in zip(result, greens):
                half = self._times(root[:, slab], green)
                for atom, block in self._blocks(dressed):
                    near = half[:, atom.neighbours].reshape(self.nao, -1)
                    rows = block.reshape(len(block), -1) @ near.T
                    with lock:
                        total[atom.functions] += rows

        self._over_slabs(work)
        return self._resources.ranks.sum(result)

    def _over_slabs(self, work: Callable[[slice], None]) -> None:
        resources = self._resources
        width = int(np.clip(resources.buffer / (8 * self.nao**2), 1, 64))
        slabs = [slice(start, start + width) for start in range(0, self.size, width)]
        resources.spread("", work, resources.ranks.share(slabs))

    def _blocks(self, entries: np.ndarray) -> Iterator[tuple[_Atom, np.ndarray]]:
        """Each atom, with its entries as [function, neighbour, P]."""
        for atom in self._atoms:
            yield atom, entries[atom.entries].reshape(-1, atom.neighbours.size, entries.shape[1])

    def _times(self, functions: np.ndarray, matrix: np.ndarray) -> np.ndarray:
        """[a, d, P] = sum_b F[P, ab] matrix[b, d], for functions[mu, P]."""
        half = np.empty((self.nao, self.nao, functions.shape[1]))
        for atom, block in self._blocks(self._decompressed(functions)):
            np.matmul(matrix[atom.neighbours].T, block, out=half[atom.functions])
        return half

    def _decompressed(self, functions: np.ndarray) -> np.ndarray:
        parts = zip(self._products.pairs, np.split(functions, self._products.offsets[1:-1]))
        return self._to_entries @ np.vstack([pair.vertex.T @ part for pair, part in parts])

    def _compressed(self, entries: np.ndarray) -> np.ndarray:
        parts = zip(self._products.pairs, np.split(self._to_entries.T @ entries, self._pair_ends))
        return np.vstack([pair.vertex @ part for pair, part in parts])
