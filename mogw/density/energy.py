"""Correlation energies, with P = -chi0 v on the imaginary axis:

E_RPA = 1/(2 pi) int_0^inf dw tr [ln(1 + P) - P],
E_GM = -1/(2 pi) int_0^inf dw tr [P - 1 + 1 / (1 + P)]     (Galitskii and Migdal).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from mogw import precision
from mogw.products.factor import MOFactor
from mogw.reference.orbitals import SpinOrbitals, transition_energies
from mogw.runtime import lapack
from mogw.screening.quadrature import Rule, frequency_rule
from mogw.screening.response import response_sums

_PER_ELECTRON = 0.06  # Hartree: about the largest RPA correlation energy


class Correlation(NamedTuple):
    rpa: float
    galitskii_migdal: float
    error: float  # of the first


def energy_plan(spins: SpinOrbitals, tol: float) -> tuple[Rule, DTypeLike]:
    size = _PER_ELECTRON * 2 / len(spins) * sum(orbitals.holes.size for orbitals in spins)
    dtype = precision.for_energy(tol, size)
    return frequency_rule(
        transition_energies(spins), tol / size - precision.energy_noise(dtype)
    ), dtype


def correlation_energies(factor: MOFactor, rule: Rule, dtype: DTypeLike) -> Correlation:
    resources, traces = factor.resources, np.zeros((rule.nodes.size, 2))

    def weights(energy: np.ndarray) -> np.ndarray:
        return energy / (energy**2 + rule.nodes[:, None] ** 2)

    with resources.timing("screening"):
        for irrep in factor.sizes:
            mine = resources.ranks.share(list(response_sums(factor, irrep, weights, dtype)))
            found = resources.spread("dielectric matrix", _traces, mine)
            traces[resources.ranks.rank :: resources.ranks.size] += np.reshape(found, (-1, 2))
            del mine
    rpa, galitskii_migdal = rule.weights @ resources.ranks.sum(traces) / (2 * np.pi)
    noise = precision.energy_noise(dtype)
    return Correlation(
        float(rpa), float(galitskii_migdal), abs(rpa) * (rule.relative_error + noise)
    )


def _traces(response: np.ndarray) -> tuple[float, float]:
    matrix = response.astype(float)
    trace = matrix.trace()
    matrix[np.diag_indices_from(matrix)] += 1
    lapack.invert_root(matrix)
    logarithm, inverse = -2 * np.log(matrix.diagonal()).sum(), matrix.ravel()
    return logarithm - trace, len(matrix) - trace - inverse @ inverse
