"""One MPI rank against two, each with one thread."""

import json
import os
import subprocess
import sys

import harness
import numpy as np
from common import frontier, own

import mogw
from mogw.units import EV


def on_ranks():
    from mpi4py.MPI import COMM_WORLD

    harness.warm_up()
    mf = harness.hartree_fock(own("naphthalene"), "cc-pvtz")
    gw = mogw.G0W0(mf, orbs=frontier(mf), comm=COMM_WORLD)
    COMM_WORLD.Barrier()
    _, _, peak = harness.gauged(gw.kernel)
    seconds = harness.timed(gw.kernel, 3)[1]
    if COMM_WORLD.rank == 0:
        print(json.dumps([seconds, peak, gw.ip * EV, gw.ea * EV]))


def launch(ranks):
    command = ["mpiexec", "-n", str(ranks), sys.executable, __file__, "rank"]
    return json.loads(subprocess.check_output(command, env=os.environ | {"OMP_NUM_THREADS": "1"}))


if "rank" in sys.argv:
    on_ranks()
else:
    table = harness.results("Seconds and MB per rank, naphthalene G0W0@HF/cc-pVTZ, no symmetry")
    if not table.rows:
        harness.warm_up()
        harness.hartree_fock(own("naphthalene"), "cc-pvtz")
        one, two = np.array([launch(1), launch(2)])
        table.add(
            one_rank=one[0],
            two_ranks=two[0],
            ratio=one[0] / two[0],
            one_rank_mb=one[1],
            two_ranks_mb=two[1],
            difference_mev=1e3 * abs(one - two)[2:].max(),
        )
