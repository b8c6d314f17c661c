"""PySCF's integration grids: a coarse one, their order in space, and what symmetry leaves."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyscf import dft, gto

from mogw.geometry.symmetrise import OPERATIONS

_BLOCK = 512  # points
_COARSE_GRID = (14, 50), (24, 86), (45, 110)
_BOX = 1.2  # Bohr


def built(grids: Any) -> Any:
    """As by `grids.build(with_non0tab=True)`, which takes longer to sort than to weigh."""
    if grids.coords is None:
        grids.build(sort_grids=False)
        boxes = np.clip(np.asarray(grids.coords) // _BOX + 2**19, 0, 2**20 - 1).astype(np.int64)
        order = np.argsort(boxes @ [2**40, 2**20, 1])
        for name in ("coords", "weights", "atm_idx", "quadrature_weights"):
            setattr(grids, name, getattr(grids, name)[order])
        grids.screen_index = grids.non0tab = grids.make_mask(grids.mol, grids.coords)
    return grids


def compact_parts(grid: np.ndarray) -> list[np.ndarray]:
    """Blocks of neighbouring points, from and as [x, y, z or weight, point]."""
    if grid.shape[1] <= _BLOCK:
        return [grid]
    middle = -(-grid.shape[1] // _BLOCK) // 2 * _BLOCK
    order = np.argpartition(grid[np.ptp(grid[:3], axis=1).argmax()], middle)
    return [p for half in np.split(order, [middle]) for p in compact_parts(grid.take(half, axis=1))]


def distinct_points(grid: np.ndarray, operations: list[tuple[int, ...]]) -> np.ndarray | None:
    """One point of each equivalent set, with the weight of all; None if the grid is unsymmetric."""
    direction = np.array([1.0, np.sqrt(0.3), np.sqrt(0.07)])
    heights = (grid[:, :3] * direction) @ np.transpose(operations)
    height = (grid[:, :3] @ direction)[:, None]
    kept = np.all(heights < height + 1e-9, axis=1)
    distinct = grid[kept]
    distinct[:, 3] *= len(operations) / np.sum(abs(heights - height)[kept] < 1e-9, axis=1)
    moments = [
        part[:, 3] @ np.exp(-(part[:, :3] ** 2) @ direction / 30) for part in (grid, distinct)
    ]
    return distinct if np.isclose(moments[0], moments[1], rtol=1e-9) else None


def on_cartesian_axes(mol: gto.Mole) -> bool:
    """Whether the group's operations flip the signs of x, y and z, as those of PySCF's grid do."""
    if not mol.symmetry or mol.groupname not in OPERATIONS:
        return False
    return np.allclose(mol._symm_axes, np.eye(3), 0, 1e-12) and not np.any(mol._symm_orig)


def atom_grids(mol: gto.Mole, sizes: Sequence[tuple[int, int]]) -> dict[str, tuple[int, int]]:
    """From the radial and angular points for H and He, up to Ne, and beyond."""
    labels = map(mol.atom_symbol, range(mol.natm))
    return {label: sizes[int(np.searchsorted([2, 10], gto.charge(label)))] for label in labels}


def coarse_grid(mol: gto.Mole) -> Any:
    grids = dft.Grids(mol).set(verbose=0, prune=dft.gen_grid.treutler_prune)
    return grids.set(atom_grid=atom_grids(mol, _COARSE_GRID)).build(sort_grids=False)
