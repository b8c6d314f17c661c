"""Run under mpiexec by test_resources.py."""

import sys
import warnings

import numpy as np
from molecules import MEV, assert_close, mean_field
from mpi4py.MPI import COMM_WORLD

import mogw
from mogw.screening import effort, modes

warnings.simplefilter("ignore")
if sys.argv[1] == "fault":
    if COMM_WORLD.rank == 1:
        modes.all_transitions = lambda *arguments: 1 / 0
    mogw.G0W0(mean_field("water"), comm=COMM_WORLD).run()
    sys.exit(0)

effort.exact_is_quickest = lambda spins, step: False
CASES = {
    2: [
        (mogw.G0W0, mean_field("ethylene", symmetry=True), {}),
        (mogw.QSGW, mean_field("water", "6-31g"), {"freq_int": "multipole"}),
        (mogw.G0W0, mean_field("water"), {"compression": "wannier", "freq_int": "lanczos"}),
        (
            mogw.G0W0,
            mean_field("water", "6-31g"),
            {"product_basis": "dominant", "freq_int": "cubic"},
        ),
    ],
    3: [
        (
            mogw.G0W0,
            mean_field("water", symmetry=True),
            {"product_basis": "mo", "freq_int": "multipole"},
        ),
        (mogw.QSGW, mean_field("amino", "6-31g", spin=1), {}),
        (mogw.EVGW, mean_field("H2", "6-31g"), {}),
        (mogw.G0W0, mean_field("water", "6-31g"), {"freq_int": "spectral", "compression": "pairs"}),
    ],
}
for method, mf, options in CASES[COMM_WORLD.size]:
    alone, together = (method(mf, comm=comm, **options).run() for comm in (None, COMM_WORLD))
    assert_close([together.ip, together.ea], [alone.ip, alone.ea], 0.1 * MEV)
    for other in COMM_WORLD.allgather(together.mo_coeff):
        assert np.array_equal(other, together.mo_coeff, equal_nan=True)
    if COMM_WORLD.rank == 0:
        print(method.__name__, options, "agrees")
