"""The measured peak with a quarter of the in-core need, each run in a process of its own."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import harness
import numpy as np
from common import own

import mogw
from mogw.units import EV, MB

CASES = {
    "naphthalene, 11 levels near the gap": (
        "naphthalene",
        False,
        mogw.G0W0,
        {"orbs": range(29, 40)},
    ),
    "naphthalene, HOMO and LUMO, mo basis": (
        "naphthalene",
        False,
        mogw.G0W0,
        {"orbs": [33, 34], "product_basis": "mo"},
    ),
}


def run(case, max_memory):
    name, symmetry, method, options = CASES[case]
    harness.warm_up()
    mf = harness.hartree_fock(own(name), "cc-pvtz", symmetry).reset()
    gw = method(mf, max_memory=max_memory, **options)
    levels, seconds, peak = harness.gauged(gw.kernel)
    job = gw._outcome.job
    return levels, seconds, peak, job.needs.in_core(job.resources.threads) / MB


if __name__ == "__main__":
    table = harness.results("MB added to the process and seconds, G0W0@HF/cc-pVTZ, no symmetry")
    for case in (case for case in CASES if not table.has(case=case)):
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            ample, fast, full_peak, need = pool.submit(run, case, 16000).result()
            tight, slow, peak, _ = pool.submit(run, case, need / 4).result()
        table.add(
            case=case,
            foreseen=need,
            in_core_peak=full_peak,
            budget=need / 4,
            peak=peak,
            in_core_seconds=fast,
            seconds=slow,
            difference_mev=1e3 * EV * np.nanmax(abs(ample - tight)),
        )
