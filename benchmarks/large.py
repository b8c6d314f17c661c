"""Large molecules, as the command line runs them. Name one: c60, tetraphenylporphyrin, perylene."""

import sys

import harness
import numpy as np
import psutil
from common import SCRATCH, frontier, mean_field, own, published

import mogw
from mogw.units import EV

table = harness.results("Seconds, and MB added to the process by GW, from Hartree-Fock")
harness.warm_up()
for name in (name for name in sys.argv[1:] if not table.has(molecule=name)):
    if name == "perylene":
        mf, scf_seconds = harness.timed(lambda: mean_field(own("perylene"), "cc-pvtz"))
        (SCRATCH / "perylene-ri.h5").unlink(missing_ok=True)
        gw = mogw.QSGW(mf, max_memory=8000, chkfile=SCRATCH / "perylene-ri.h5")
    else:
        path = published("geometries", f"{name}.xyz")
        mf, scf_seconds = harness.timed(lambda path=path: mean_field(path, "cc-pvdz"))
        gw = mogw.G0W0(mf.reset(), orbs=frontier(mf), max_memory=7000)
    resident = psutil.Process().memory_info().rss / 1e6
    _, seconds, added = harness.gauged(gw.kernel)
    table.add(
        molecule=name,
        method=gw._name,
        functions=mf.mol.nao,
        group=mf.mol.groupname,
        scf=scf_seconds,
        gw=seconds,
        cycles=gw.cycles,
        cycle=float(np.median([cycle.seconds for cycle in gw._outcome.cycles] or [np.nan])),
        added_mb=added,
        process_mb=resident + added,
        ip=gw.ip * EV,
        ea=gw.ea * EV,
    )
