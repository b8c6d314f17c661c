"""The paths of large molecules, forced on molecules that are small enough to solve exactly."""

import numpy as np
import pytest
from molecules import MEV, assert_close, mean_field

import mogw
from mogw import precision
from mogw.gw.pipeline import Pipeline
from mogw.quasiparticle import automatic, frontier_search
from mogw.screening import refinement, response


@pytest.fixture(autouse=True)
def as_if_large(monkeypatch):
    monkeypatch.setattr(refinement, "exact_is_quickest", lambda *_: False)
    monkeypatch.setattr(refinement, "is_large", lambda _: True)
    monkeypatch.setattr(response, "_LEAST_PER_BIN", 0)
    monkeypatch.setattr(precision, "_SINGLE_FACTOR_FROM", 0)
    monkeypatch.setattr(automatic.AxisSamples, "is_faster_than_exact_poles", True)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ethylene", {}),
        ("ethylene", {"xc": "pbe", "symmetry": True}),
        ("ozone", {"xc": "pbe0"}),
        ("amino", {"xc": "pbe0", "spin": 1}),
    ],
)
def test_bins_and_low_poles_are_within_their_error(name, options, monkeypatch):
    mf = mean_field(name, **options)
    exact = mogw.G0W0(mf, freq_int="exact", tol=1e-8, auxbasis="cc-pvdz-ri").run(
        orbs="homo-2:lumo+1"
    )
    monkeypatch.setattr(refinement, "pole_screening", None)
    gw = mogw.G0W0(mf, auxbasis="cc-pvdz-ri").run(orbs="homo-2:lumo+1")
    solved = np.isfinite(exact.mo_energy)
    miss, error = abs(gw.mo_energy - exact.mo_energy)[solved], gw.error[solved]
    assert np.all(miss <= error) and miss.max() > 0 and np.median(error) < MEV


@pytest.mark.parametrize("auxbasis", ["aug-cc-pvtz-ri", "autoaux"])
def test_single_precision_does_not_show_near_linear_dependence(auxbasis):
    mf = mean_field("acetylene", "aug-cc-pvtz", fitted=True, symmetry=True)
    found = []
    for tol in (1e-7, 1e-5):
        gw = mogw.G0W0(mf, auxbasis=auxbasis, tol=tol).run(orbs=range(6, 12))
        bse = mogw.BSE(gw, levels=mf.mo_energy, tol=tol).run()
        found.append(
            [*gw.mo_energy[6:12], *bse.e[:5], mogw.RPA(mf, None, auxbasis, tol=tol).kernel()]
        )
    assert_close(*found, 1e-5)


@pytest.mark.parametrize(
    ("name", "options"), [("N2", {}), ("ozone", {"xc": "pbe"}), ("amino", {"spin": 1})]
)
def test_the_cheap_bound_never_puts_a_hole_too_deep(name, options):
    mf = mean_field(name, **options)
    exact = mogw.G0W0(mf, freq_int="exact").run()
    job = exact._result.job
    pipeline, levels = Pipeline(job), np.atleast_2d(exact.mo_energy)
    factor = pipeline.products(job.spins)
    screening = automatic.AxisSamples(factor, MEV).coarse()
    holes = [s for s in job.states if -1.0 < job.spins[s.spin].energy[s.orbital] < -0.1]
    holes = [s for s in holes if job.spins[s.spin].occupied[s.orbital]]
    for state in holes:  # each in a tie with the best, where the bound must not rule it out
        depth = -levels[state]
        least = frontier_search._least_depth(factor, screening, pipeline.equations, state, depth)
        assert least < depth
    assert len(holes) > 3


@pytest.mark.parametrize(("name", "spin", "mode"), [("ethylene", 0, "a"), ("amino", 1, "b")])
def test_qsgw_on_reduced_poles_has_the_levels_and_weights_of_exact_ones(name, spin, mode):
    mf = mean_field(name, fitted=True, spin=spin)
    gw, exact = (mogw.QSGW(mf, mode=mode, freq_int=f).run() for f in ("auto", "exact"))
    near = abs(exact.mo_energy) < 0.7
    assert np.all(abs(gw.mo_energy - exact.mo_energy)[near] < gw.error[near])
    assert_close(gw.z[near], exact.z[near], 1e-3)


def test_deep_valence_levels_take_one_set_of_poles(monkeypatch):
    mf, stages, make = mean_field("ethylene", xc="pbe0"), [], refinement.pole_screening
    monkeypatch.setattr(refinement, "low_cutoff", lambda *_: None)
    monkeypatch.setattr(refinement, "pole_screening", lambda *a: stages.append(a[3]) or make(*a))
    gw, exact = (mogw.G0W0(mf, freq_int=f).run(orbs="valence") for f in ("auto", "exact"))
    assert stages == [1]
    assert np.all(abs(gw.mo_energy - exact.mo_energy)[2:9] < gw.error[2:9])
