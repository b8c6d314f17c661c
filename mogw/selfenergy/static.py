"""The static, Hermitian correlation potential of QSGW, from the real poles of W or from fits.

"a":    V_pq = Re [Sigma_pq(z_p) + Sigma_pq(z_q)] / 2 (Ke 2011, Eq. 18), with z_p = e_p + i eta_p.
"b":    the same diagonal, and Sigma_pq at the Fermi level elsewhere.
"srg":  sum_ms V_pms V_qms (D_p + D_q) / (D_p^2 + D_q^2) [1 - exp(-flow (D_p^2 + D_q^2))], with
        D_p the distance of e_p from the pole (Marie and Loos 2023).
"""

import numpy as np

from mogw.products.factor import Block, MOFactor
from mogw.reference.orbitals import Orbitals, fermi_level
from mogw.runtime.compiled import compiled
from mogw.screening.modes import PoleScreening
from mogw.selfenergy.matrix import Matrices, sum_over_rows
from mogw.selfenergy.multipole import Fits
from mogw.selfenergy.resonances import resonances

_WIDEST_HOLE = 0.1  # Hartree. Any wider, and a 1s level loses its relaxation.


def sampling_points(orbitals: Orbitals, gap: float, slope: float) -> np.ndarray:
    """z_p. Deep and high levels lie among the poles, where only a smoothed Sigma converges."""
    eta = slope * np.maximum(0, orbitals.depth - gap / 2)
    return orbitals.energy + 1j * np.where(orbitals.occupied, np.minimum(eta, _WIDEST_HOLE), eta)


def pole_potential(
    factor: MOFactor,
    screening: PoleScreening,
    spin: int,
    z: np.ndarray,
    mode: str,
    flow: float,
    with_slopes: bool = False,
) -> Matrices:
    """[part, p, q]. Mode b has two parts: Sigma at the Fermi level, and a diagonal.

    `with_slopes` adds a last part, whose diagonal is that of Re dSigma / dz at `z`.
    """
    orbitals, fermi = factor.spins[spin], fermi_level(factor.spins, spin)
    lacking = resonances(factor, screening, spin, z)

    def potential(
        left: np.ndarray, right: np.ndarray, points: np.ndarray, poles: np.ndarray
    ) -> list[np.ndarray]:
        if mode == "srg":
            return [_srg_term(left, np.subtract.outer(points.real, poles).astype(left.dtype), flow)]
        if np.iscomplexobj(left):
            at_levels = left / (points[:, None] - poles)
        else:
            at_levels = _divided(left, points, poles)
        if mode == "a":
            return [at_levels @ right.T]
        value = (left / (fermi - poles).astype(left.dtype)) @ right.T
        return [value, np.diag(np.einsum("ps,ps->p", at_levels, right) - value.diagonal())]

    def term(m: int, block: Block) -> np.ndarray:
        modes = screening.modes[block.irrep]
        poles = orbitals.energy[m] + orbitals.side[m] * modes.energy
        arguments = *modes.couplings(block), z[block.columns], poles
        slopes = [np.diag(_slopes(*arguments))] if with_slopes else []
        value = np.array(potential(*arguments) + slopes).real
        if found := lacking.get((m, block.irrep)):
            p = np.searchsorted(block.columns, found.deeper)
            rows = found.vectors.T @ block.left
            if mode == "a":
                value[0, p] += rows
            else:
                value[1, p, p] += rows[np.arange(p.size), p]
            if with_slopes:
                value[-1, p, p] += found.slopes
        return value

    parts = 1 + (mode == "b") + with_slopes
    return sum_over_rows(factor, spin, term, (parts,), (screening.dtype, float))


def fitted_potential(
    fits: Fits, rotation: np.ndarray, z: np.ndarray, fermi: float | None
) -> np.ndarray:
    """Mode a, or b if `fermi` is given. `fits` are of Sigma_ab, a <= b, with rotation[a, p]."""

    def columns(points: np.ndarray) -> np.ndarray:
        return _fitted_columns(fits.poles, fits.amplitudes, rotation, points).T @ rotation

    potential = columns(z)
    if fermi is not None:
        at_levels, potential = potential.diagonal(), columns(np.full_like(z, fermi))
        np.fill_diagonal(potential, at_levels)
    return (potential + potential.T) / 2


@compiled(fastmath=True, error_model="numpy")
def _fitted_columns(
    poles: np.ndarray, amplitudes: np.ndarray, rotation: np.ndarray, z: np.ndarray
) -> np.ndarray:
    """[a, p] = sum_b Re Sigma_ab(z_p) rotation[b, p]."""
    result, values, element = np.zeros_like(rotation), np.empty(z.size), 0
    real, imaginary = z.real.copy(), z.imag.copy()
    for a in range(z.size):
        for b in range(a, z.size):
            values[:] = amplitudes[element, 0].real
            for j in range(poles.shape[1]):
                pole, amplitude = poles[element, j], amplitudes[element, j + 1]
                for p in range(z.size):
                    x, y = real[p] - pole.real, imaginary[p] - pole.imag
                    values[p] += (amplitude.real * x + amplitude.imag * y) / (x * x + y * y)
            for p in range(z.size):
                result[a, p] += values[p] * rotation[b, p]
                result[b, p] += values[p] * rotation[a, p] * (a != b)
            element += 1
    return result


@compiled(fastmath=True, error_model="numpy")
def _divided(couplings: np.ndarray, points: np.ndarray, poles: np.ndarray) -> np.ndarray:
    """couplings[p, s] Re 1 / (z_p - pole_s)."""
    result = np.empty_like(couplings)
    for p in range(points.size):
        energy, eta_squared = points[p].real, points[p].imag ** 2
        for s in range(poles.size):
            distance = energy - poles[s]
            result[p, s] = couplings[p, s] * distance / (distance**2 + eta_squared)
    return result


@compiled(fastmath=True, error_model="numpy")
def _slopes(
    left: np.ndarray, right: np.ndarray, points: np.ndarray, poles: np.ndarray
) -> np.ndarray:
    result = np.empty(points.size)
    for p in range(points.size):
        total = 0.0
        for s in range(poles.size):
            x, y = points[p].real - poles[s].real, points[p].imag - poles[s].imag
            weight = left[p, s] * right[p, s]
            total -= (weight.real * (x * x - y * y) + 2 * weight.imag * x * y) / (
                x * x + y * y
            ) ** 2
        result[p] = total
    return result


@compiled(fastmath=True, error_model="numpy")
def _srg_term(couplings: np.ndarray, distance: np.ndarray, flow: float) -> np.ndarray:
    """The kernel does not separate in p and q, so this is a loop and not a matrix product."""
    decay = np.exp(-np.minimum(flow * distance**2, 40.0))
    result = np.empty((len(couplings), len(couplings)))
    for p in range(len(couplings)):
        for q in range(p + 1):
            total = 0.0
            for s in range(couplings.shape[1]):
                a, b = distance[p, s], distance[q, s]
                kernel = (a + b) * (1 - decay[p, s] * decay[q, s]) / (a * a + b * b + 1e-30)
                total += couplings[p, s] * couplings[q, s] * kernel
            result[p, q] = result[q, p] = total
    return result
