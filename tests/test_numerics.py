"""Seeded checks of the kernels against plain sums."""

import numpy as np
import pytest
from molecules import assert_close

from mogw.products.factor import Transitions
from mogw.quasiparticle.roots import all_roots
from mogw.screening import modes
from mogw.screening.grids import compact_grid, time_grid
from mogw.selfenergy.fit import fit_amplitudes, fit_poles, misfit
from mogw.selfenergy.poles import PoleSum

seeds = pytest.mark.parametrize("seed", range(4))


@seeds
def test_the_tree_equals_the_plain_sum(seed):
    random = np.random.default_rng(seed)
    poles, weights = random.normal(0, 3, 5000), random.random(5000) / 5000
    z = random.normal(0, 3, 20) + 0.01j
    value, slope = PoleSum.of_model(poles, weights).value_and_slope(z)
    assert_close(value, (weights / (z[:, None] - poles)).sum(axis=1), 1e-6)
    assert_close(slope, -(weights / (z[:, None] - poles) ** 2).sum(axis=1), 1e-4)


@seeds
def test_the_root_search_misses_no_heavy_root(seed):
    random = np.random.default_rng(seed)
    poles, couplings = random.normal(0, 1, 300), 0.03 * random.normal(size=300) ** 2
    arrow = np.diag([0.1, *poles])
    arrow[1:, 0] = couplings
    energies, vectors = np.linalg.eigh(arrow)
    every = sorted(zip(energies, vectors[0] ** 2), key=lambda root: -root[1])
    expected = every[:1] + [root for root in every[1:] if root[1] > 0.05]
    assert_close(all_roots(PoleSum.of_model(poles, couplings**2), 0.1), expected, 1e-5)


@seeds
@pytest.mark.parametrize("make", [compact_grid, time_grid])
def test_the_quadrature_keeps_its_bound(seed, make):
    random = np.random.default_rng(seed)
    excitations, amplitudes = np.exp(random.uniform(-1, 3, 40)), random.dirichlet(np.ones(40))
    grid, x = make(excitations, 1e-4, 0.2), np.array([-0.05, 0.0, 0.5, 4.0])
    samples = -grid.shapes(grid.nodes, excitations) @ amplitudes
    exact = excitations / (2 * (x[:, None] + excitations)) @ amplitudes
    assert np.all(abs(grid.quadrature(x) @ samples - exact) <= grid.worst_error(x, 1e-15))
    assert grid.worst_error(x, 0)[1] < 1e-4


@seeds
def test_a_fit_recovers_its_poles_and_has_the_right_gradient(seed):
    random = np.random.default_rng(seed)
    z, poles = (
        1j * np.geomspace(0.01, 10, 30),
        np.array([-3.0, -0.8, 1.1, 4.0]) + random.normal(0, 0.1, 4),
    )
    samples = (0.3 + (random.uniform(0.5, 1, 4) / (z[:, None] - poles)).sum(axis=1))[None]
    found = fit_poles(z, samples, 4)
    assert_close(np.sort(found[0].real), poles, 1e-4)
    assert fit_amplitudes(z, samples, found)[0, 0] == pytest.approx(0.3, abs=1e-5)
    x, step = random.normal(0, 2, 4), 1e-6 * random.normal(size=4)
    change = misfit(z, samples[0], x + step)[0] - misfit(z, samples[0], x - step)[0]
    assert change == pytest.approx(2 * misfit(z, samples[0], x)[1] @ step, rel=1e-4)


@seeds
def test_one_sample_bounds_the_convolution_from_below(seed):
    random = np.random.default_rng(seed)
    excitations, amplitudes = np.exp(random.uniform(-1, 3, 40)), random.dirichlet(np.ones(40))
    grid, x = compact_grid(excitations, 0.02, 0.2), np.array([0.0, 0.5, 4.0])
    exact = excitations / (2 * (x[:, None] + excitations)) @ amplitudes
    samples = grid.shapes(grid.nodes, excitations) @ amplitudes
    bounds = np.array([sample * grid.least_weight(x, n) for n, sample in enumerate(samples)])
    assert np.all(bounds <= exact + 1e-12) and np.all(bounds.max(axis=0) > exact / 2)


@seeds
@pytest.mark.parametrize(("dtype", "accuracy"), [(np.float64, 1e-9), (np.float32, 2e-5)])
def test_the_modes_equal_the_inverse_dielectric_matrix(seed, dtype, accuracy):
    random = np.random.default_rng(seed)
    energy, vectors = np.geomspace(0.2, 100, 150), random.normal(0, 0.1, (20, 150))
    found = modes._solve(Transitions(energy, vectors[None].copy()), dtype)
    casida = np.diag(energy**2) + np.outer(energy, energy) ** 0.5 * (vectors.T @ vectors)
    assert_close(found.energy / np.linalg.eigvalsh(casida) ** 0.5, 1, 5 * accuracy)
    for z in (0, 3j, 1 + 0.2j):
        dielectric = np.eye(20) + vectors * (energy / (energy**2 - z**2)) @ vectors.T
        screening = found.to_left * (2 * found.energy / (z**2 - found.energy**2)) @ found.to_right.T
        assert_close(screening, np.linalg.inv(dielectric) - np.eye(20), accuracy)
