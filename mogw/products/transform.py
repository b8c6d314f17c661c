"""From integrals over basis functions to the three-index factor, a slab at a time.

Only the rows asked for are made, so frontier levels need naux x nocc x nmo numbers.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from mogw.meanfield.orbitals import Orbitals, Spins, State
from mogw.products.basis import ProductBasis, Slab
from mogw.products.factor import Factor, Tile
from mogw.runtime.compiled import compiled
from mogw.runtime.resources import Resources

_CACHE = 4e6  # bytes of unpacked integrals that stay in cache until they are transformed
# Below these, single precision moves a level by less than 0.1 meV.
_LARGE_COEFFICIENTS = 1e6  # the sum of their squares
_LARGE_INVERSE_METRIC = 1e8  # its trace


class _Piece(NamedTuple):
    """Integrals on their way to the rank that holds their rows."""

    tile: int
    side: int
    start: int
    values: np.ndarray  # [row, P, m]


class _Layout:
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
        self._row_coeff = np.ascontiguousarray(orbitals.coeff[:, self.rows].T, dtype)
        self._column_coeff = np.ascontiguousarray(orbitals.coeff[:, self.columns], dtype)

    def row_slice(self, irrep: int, rank: int) -> slice:
        key = irrep * self._ranks + rank
        return slice(*np.searchsorted(self._row_keys, [key, key + 1]))

    def column_slice(self, irrep: int) -> slice:
        return slice(*np.searchsorted(self._column_keys, [irrep, irrep + 1]))

    def transform(self, packed: np.ndarray) -> np.ndarray:
        """[P, row, column] from [P, a >= b]."""
        nao, dtype = len(self._column_coeff), self._column_coeff.dtype
        result = np.empty((len(packed), self.rows.size, self.columns.size), dtype)
        step = max(1, int(_CACHE / (8 * nao**2)))
        square = np.empty((step, nao, nao), dtype)
        for start in range(0, len(packed), step):
            half = self._row_coeff @ _unpacked(
                np.ascontiguousarray(packed[start : start + step]), square
            )
            out = result[start : start + step].reshape(-1, self.columns.size)
            np.matmul(half.reshape(-1, nao), self._column_coeff, out=out)
        return result


@compiled()
def _unpacked(packed: np.ndarray, square: np.ndarray) -> np.ndarray:
    """In the precision of `square`. The upper triangle is filled by tiles that stay in cache."""
    size, tile = square.shape[1], 32
    for n in range(len(packed)):
        matrix = square[n]
        for a in range(size):
            source, target = packed[n, a * (a + 1) // 2 :], matrix[a]
            for b in range(a + 1):
                target[b] = source[b]
        for top in range(0, size, tile):
            for b in range(min(top + tile, size)):
                for a in range(max(top, b + 1), min(top + tile, size)):
                    matrix[b, a] = matrix[a, b]
    return square[: len(packed)]


def build_factor(
    basis: ProductBasis,
    spins: Spins,
    rows: Sequence[State],
    resources: Resources,
    columns: Sequence[State] | None = None,
    dtype: DTypeLike = np.float64,
) -> Factor:
    """The factor for these rows and columns. The columns default to all active orbitals."""

    def of_spin(states: Sequence[State], spin: int) -> np.ndarray:
        return np.unique([state.orbital for state in states if state.spin == spin]).astype(int)

    with resources.timing("integrals"):
        make = basis.orthonormaliser
        roots = {irrep: make(irrep) for irrep in basis.sizes} if make else {}
        # The inverse metric magnifies rounding, and so do the coefficients of a diffuse basis.
        tame = not roots and all(np.nansum(o.coeff**2) < _LARGE_COEFFICIENTS for o in spins)
        layouts = [
            _Layout(
                orbitals,
                of_spin(rows, spin),
                orbitals.correlated if columns is None else of_spin(columns, spin),
                resources.ranks.size,
                dtype if tame else np.float64,
            )
            for spin, orbitals in enumerate(spins)
        ]
        dtype = _safe_storage(dtype, roots, layouts, resources)
        tiles, row_irreps = _empty_tiles(basis, spins, layouts, resources, dtype)
        _fill(basis, tiles, row_irreps, layouts, spins[0].coeff.shape[0], resources)
        factor = Factor(spins, dict(basis.sizes), tiles, basis.symmetric, resources)
        for irrep in list(roots):
            functions = roots.pop(irrep)
            if basis.reaction is not None:
                factor.reaction[irrep] = _bounded(functions @ basis.reaction(irrep) @ functions.T)
            factor = change_basis(factor, irrep, functions.astype(dtype, copy=False))
    return factor


def _safe_storage(
    dtype: DTypeLike, roots: dict[int, np.ndarray], layouts: list[_Layout], resources: Resources
) -> DTypeLike:
    """Double precision after all, if the auxiliary functions are nearly dependent."""
    trace = resources.ranks.broadcast(sum(np.einsum("ij,ij", x, x) for x in roots.values()))
    if dtype == np.float64 or trace < _LARGE_INVERSE_METRIC:
        return dtype
    if resources.scratch is None:
        pairs = sum(layout.rows.size * layout.columns.size for layout in layouts)
        more = 4 * pairs * max(map(len, roots.values())) / resources.ranks.size
        resources.require(more, "an auxiliary basis that is so nearly dependent")
    return np.float64


def _bounded(reaction: np.ndarray) -> np.ndarray:
    """Charge outside a solvent's cavity could else be overscreened."""
    values, vectors = np.linalg.eigh(reaction)
    return vectors * np.maximum(values, 1e-4 - 1) @ vectors.T


def change_basis(factor: Factor, irrep: int, functions: np.ndarray) -> Factor:
    """Overwrite one irrep of the factor by functions @ factor. The factor given is used up."""
    panels = _nonzero_panels(functions)

    def convert(task: tuple[Tile, int]) -> None:
        for store in task[0].stores:
            old = store.read(task[1])
            for rows, width in reversed(panels):  # a panel reads nothing that a later one writes
                store.write(task[1], rows.start, (functions[rows, :width] @ old[:width])[None])

    tiles = [tile for tile in factor.tiles if tile.irrep == irrep]
    tasks = [(tile, row) for tile in tiles for row in tile.rows.values()]
    factor.resources.spread("product basis", convert, tasks)
    return replace(factor, sizes=factor.sizes | {irrep: len(functions)})


def _nonzero_panels(matrix: np.ndarray) -> list[tuple[slice, int]]:
    """Row panels with their widths, which skip most of the zeros of a triangular matrix."""
    height, width = matrix.shape
    if height != width or np.triu(matrix, 1).any():
        return [(slice(0, height), width)]
    edges = np.linspace(0, height, 2 + height // 200).astype(int)
    return [(slice(a, b), b) for a, b in zip(edges, edges[1:])]


def _empty_tiles(
    basis: ProductBasis,
    spins: Spins,
    layouts: list[_Layout],
    resources: Resources,
    dtype: DTypeLike,
) -> tuple[list[Tile], list[int]]:
    """The tiles, listed alike on all ranks, and the irrep of each one's rows."""
    tiles, row_irreps = [], []
    for spin, layout in enumerate(layouts):
        for row_irrep in np.unique(spins[spin].irrep[layout.rows]):
            rows = layout.rows[layout.row_slice(row_irrep, resources.ranks.rank)]
            positions = {int(orbital): i for i, orbital in enumerate(rows)}
            for irrep, size in basis.sizes.items():
                columns = layout.columns[layout.column_slice(row_irrep ^ irrep)]
                if columns.size:
                    shape = (rows.size, size, columns.size)
                    stores = [resources.allocate(shape, dtype) for _ in range(2 - basis.symmetric)]
                    tiles.append(Tile(spin, irrep, positions, columns, tuple(stores)))
                    row_irreps.append(row_irrep)
    return tiles, row_irreps


def _fill(
    basis: ProductBasis,
    tiles: list[Tile],
    row_irreps: list[int],
    layouts: list[_Layout],
    nao: int,
    resources: Resources,
) -> None:
    """Each rank transforms its share of the slabs, and sends each row to its owner."""
    ranks = resources.ranks

    def keep(piece: _Piece) -> None:
        tiles[piece.tile].stores[piece.side].write(0, piece.start, piece.values)

    def cut(slab: Slab, values: np.ndarray, number: int, side: int, rank: int) -> _Piece:
        tile, row_irrep = tiles[number], row_irreps[number]
        rows = layouts[tile.spin].row_slice(row_irrep, rank)
        columns = layouts[tile.spin].column_slice(row_irrep ^ tile.irrep)
        part = values[:, rows, columns].transpose(1, 0, 2)
        start, adapt = slab.targets[tile.irrep]
        return _Piece(
            number, side, start, part if adapt is None else adapt.astype(part.dtype) @ part
        )

    def work(slab: Slab) -> list[tuple[int, _Piece]]:
        outgoing = []
        for side, packed in enumerate(slab.integrals()):
            for spin in {tile.spin for tile in tiles}:
                values = layouts[spin].transform(packed)
                for number, tile in enumerate(tiles):
                    if tile.spin != spin or tile.irrep not in slab.targets:
                        continue
                    for rank in range(ranks.size):
                        piece = cut(slab, values, number, side, rank)
                        if rank == ranks.rank:
                            keep(piece)
                        else:
                            outgoing.append((rank, piece._replace(values=piece.values.copy())))
        return outgoing

    widest = max(nao**2 / 2, *(layout.rows.size * layout.columns.size for layout in layouts))
    slabs = basis.slabs(int(np.clip(resources.buffer / (8 * widest), 1, 24)))
    if ranks.size == 1:
        resources.spread("integrals", work, slabs)
        return
    per_round = 4 * ranks.size * resources.threads
    for start in resources.steps("integrals", range(0, len(slabs), per_round)):
        made = resources.spread("", work, ranks.share(slabs[start : start + per_round]))
        outgoing = [parcel for parcels in made for parcel in parcels]
        parcels = [[piece for to, piece in outgoing if to == rank] for rank in range(ranks.size)]
        for piece in ranks.exchange(parcels):
            keep(piece)
