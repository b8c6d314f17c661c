"""What D2h gains for naphthalene/cc-pVTZ."""

import harness
import numpy as np
from common import frontier, own

import mogw
from mogw.units import EV


def g0w0(mf):
    return harness.timed(mogw.G0W0(mf, orbs=frontier(mf)).kernel, 3)


def qsgw_cycle(mf):
    mf.with_df.build()
    gw = mogw.QSGW(mf)
    job = gw._plan()
    step = gw._step(job, job.products.build(job.resources))
    start = step.start()
    evaluation, seconds = harness.timed(lambda: step(start))  # the first, with its integrals
    return evaluation.spins[0].energy[10:44], seconds  # the valence and ten empty levels


table = harness.results("Seconds without and with symmetry, naphthalene/cc-pVTZ from HF")
harness.warm_up()
for work in (work for work in (g0w0, qsgw_cycle) if not table.has(work=work.__name__)):
    (plain, slow), (blocked, fast) = (
        work(harness.hartree_fock(own("naphthalene"), "cc-pvtz", symmetry))
        for symmetry in (False, True)
    )
    difference = 1e3 * EV * np.nanmax(abs(plain - blocked))
    table.add(
        work=work.__name__, plain=slow, symmetric=fast, ratio=slow / fast, difference_mev=difference
    )
