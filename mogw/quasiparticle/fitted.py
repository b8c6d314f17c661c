"""freq_int="multipole": levels from Ke's fits."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from mogw.meanfield.orbitals import State
from mogw.products.factor import Factor
from mogw.quasiparticle.automatic import automatic_solution
from mogw.quasiparticle.deep import solutions
from mogw.quasiparticle.frontier import frontier_levels, in_window
from mogw.quasiparticle.levels import Equations, Level
from mogw.quasiparticle.roots import Root, linearised_root
from mogw.quasiparticle.solution import CompactSolution
from mogw.screening.imaginary import SampledScreening
from mogw.selfenergy.matrix import Matrices, sampled_matrices
from mogw.selfenergy.multipole import fit_elements, fitted_element, gauss_screening, sample_points
from mogw.selfenergy.poles import PoleSum


def multipole_solution(
    factor: Factor, equations: Equations, states: Sequence[State], npoles: int
) -> CompactSolution:
    screening = gauss_screening(factor)
    fits = factor.each("fits", partial(fitted_element, factor, screening, count=npoles), states)

    # A fit cannot tell how good its continuation is, so it is measured against what needs none.
    near = [state for state in states if in_window(equations, state)]
    true = frontier_levels(factor, screening, equations, near)
    rest = [state for state in states if state not in true or true[state].error > equations.tol]
    if rest:
        true |= automatic_solution(factor, equations, rest).levels

    levels = {}
    for state, sigma in fits.items():
        roots = smooth_roots(equations, state, sigma)
        error = abs(roots[0].energy - true[state].energy) + true[state].error + 1e-9
        levels[state] = Level(*roots[0], error, () if equations.linearised else tuple(roots))
    return CompactSolution(equations, levels, fits, partial(fitted_matrices, screening, npoles))


def smooth_roots(equations: Equations, state: State, sigma: PoleSum) -> list[Root]:
    """The physical roots of a smooth self-energy; failing those, the best that it offers."""
    roots = solutions(equations, state, sigma)
    fallback = linearised_root(sigma, equations.exchange_level(state), equations.start(state))
    return [root for root in roots if root.z < 1.001] or roots or [fallback]


def fitted_matrices(
    screening: SampledScreening, npoles: int, columns: Factor, spin: int, z: np.ndarray
) -> Matrices:
    points, result = sample_points(columns.spins, spin), {}
    for irrep, samples in sampled_matrices(columns, screening, spin, points).items():
        p, q = np.triu_indices(samples.shape[-1])
        fits = fit_elements(points, samples[:, p, q].T, npoles, columns.resources)
        result[irrep] = np.empty((z.size, *samples.shape[1:]), complex)
        result[irrep][:, p, q] = result[irrep][:, q, p] = [fits(point) for point in z]
    return result
