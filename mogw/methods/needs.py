"""What a calculation will need, foreseen from its sizes alone."""

from collections.abc import Sequence

import numpy as np

from mogw.meanfield.orbitals import Spins, State, transition_energies
from mogw.options import Settings
from mogw.runtime.budget import Needs
from mogw.runtime.resources import Resources
from mogw.screening import effort
from mogw.screening.modes import rpa_memory
from mogw.screening.thinning import expected_size

_FLOPS_PER_INTEGRAL = 500  # a three-centre integral, as the flops of a matrix product as slow
_OVERHEAD = 12e6  # bytes: compiled code, BLAS buffers and small arrays


def foresee(
    spins: Spins,
    sizes: dict[int, int],
    rows: Sequence[State],
    states: Sequence[State],
    settings: Settings,
    resources: Resources,
    pole_effort: int | None,
    full_matrix: bool = False,
) -> Needs:
    """`sizes` are those of the product basis. `pole_effort` is None if no real poles are needed."""
    nao, nmo = spins[0].coeff.shape
    naux, ranks = sum(sizes.values()), resources.team.size
    widest, squares = max(sizes.values()), sum(size**2 for size in sizes.values())
    sides, groups = 1 + (settings.product_basis == "mo"), len(sizes)
    energy = transition_energies(spins)

    if settings.freq_int == "cubic":  # its matrices are checked once the vertex is known
        return Needs(0, _OVERHEAD + 8 * 14 * naux**2, 400 * naux**3 / ranks)

    per_irrep = np.array([sizes.get(irrep, 0) for irrep in range(8)])
    row_sizes = [[per_irrep[irrep ^ o.irrep[o.active]].sum() for irrep in range(8)] for o in spins]
    elements = float(sum(row_sizes[s][spins[s].irrep[p]] for s, p in rows))
    flops = _FLOPS_PER_INTEGRAL * sides * naux * nao**2 / groups
    flops += sides * (2 * naux * len(rows) * nao * (nao + nmo) / groups + elements * widest)

    multipole = settings.freq_int == "multipole"
    nodes, width = (24, 8) if multipole else (12, np.dtype(effort.precision(settings.tol)).itemsize)
    on_axis = nodes * squares * width + 2 * width * widest**2
    at_once = nodes if multipole else 2  # products of W with a row; fitted matrices need them all
    row_work = resources.threads * (at_once * width + 16) * widest * nmo / groups
    metric = 8 * naux**2 * (2.2 if groups > 1 else 1.2)
    flops += nodes * width / 8 * squares * (sides * energy.size + 2 * len(states) * nmo) / groups
    matrices = max(metric, on_axis + row_work)

    if pole_effort is not None:
        modes = energy.size
        if settings.freq_int != "exact" and not effort.exact_is_quickest(spins, pole_effort):
            resolution = effort.resolution(spins, {}, settings.tol, pole_effort)
            modes = min(modes, expected_size(naux, energy, resolution))
        block = modes / energy.size * effort.largest_block(spins)
        solving = min(groups, resources.threads) * rpa_memory(block, sides == 1)
        thinning = 64 * (sides * widest) ** 2
        summing = (12 * groups + 32 * resources.threads) * sides * nmo * modes / groups
        kept = 12 * sides**2 * widest * modes + on_axis
        matrices = max(matrices, kept + max(solving, thinning, summing))
        flops += 10 * sides**3 * modes * block**2 + 2 * len(states) * nmo * widest * modes / groups
    if full_matrix:
        samples = 16 * 36 * (1 + 2 * resources.threads) / groups if multipole else 0
        matrices += (8 * (2 * settings.diis_space + 10) * len(spins) + samples) * nmo**2
        flops *= 1.5
    small = _OVERHEAD + 8 * len(spins) * 6 * nao**2
    return Needs(8 * sides * elements / ranks, matrices + small, flops / ranks)
