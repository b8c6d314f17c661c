"""What D2h gains for naphthalene/cc-pVTZ."""

from dataclasses import replace
from functools import partial

import harness
import numpy as np
from common import frontier, own

import mogw
from mogw.report.records import Cycle
from mogw.units import EV


def g0w0(mf):
    return {"g0w0": harness.timed(mogw.G0W0(mf, orbs=frontier(mf)).kernel, 3)}


def qsgw(mf):
    """The first cycle makes the integrals and takes a rough W. Later ones make W in full."""
    mf.with_df.build()
    gw = mogw.QSGW(mf)
    job = gw._plan()
    step = gw._step(job, job.products.build(job.resources))
    state, times = step.start(), {}
    for name in ("first qsgw cycle", "later qsgw cycle"):
        evaluation, seconds = harness.timed(partial(step, state))
        times[name] = evaluation.spins[0].energy[10:44], seconds  # valence, and ten empty levels
        state = replace(state, trial=evaluation.output, cycles=[Cycle(0.0, 0.0, 0.0, 0.0)])
    return times


table = harness.results("Seconds without and with symmetry, naphthalene/cc-pVTZ from HF")
harness.warm_up()
for work in (g0w0, qsgw) if not table.rows else ():
    without, with_symmetry = (
        work(harness.hartree_fock(own("naphthalene"), "cc-pvtz", symmetry))
        for symmetry in (False, True)
    )
    for name, (plain, slow) in without.items():
        blocked, fast = with_symmetry[name]
        difference = 1e3 * EV * np.nanmax(abs(plain - blocked))
        table.add(
            work=name, plain=slow, symmetric=fast, ratio=slow / fast, difference_mev=difference
        )
