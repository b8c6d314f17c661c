"""Benzene/cc-pVDZ: the time to convergence of QSGW, against pyscf.gw in its mode b.

The last row is a larger molecule, with no peer.
"""

import harness
from common import gw100, own
from pyscf.gw.qsgw import QSGW

import mogw
from mogw.units import EV

PATHS = {
    "mode b": {"mode": "b"},
    "mode a": {},
    "mode a with six poles in the mo basis": {"product_basis": "mo", "freq_int": "multipole"},
}

table = harness.results("Seconds to convergence, benzene QSGW/cc-pVDZ from HF, no symmetry")
harness.warm_up()
mf = harness.by_pyscf(harness.mean_field(own("benzene"), "cc-pvdz", auxbasis="cc-pvdz-ri"))
for name in (name for name in PATHS if not table.has(path=name)):
    gw, seconds = harness.timed(mogw.QSGW(mf, **PATHS[name]).run)
    table.add(path=name, seconds=seconds, cycles=gw.cycles, ip=gw.ip * EV)
if not table.has(path="pyscf mode b"):
    peer = QSGW(mf)
    seconds = harness.timed(peer.kernel)[1]
    table.add(path="pyscf mode b", seconds=seconds, cycles="", ip=-peer.mo_energy[20] * EV)
if not table.has(path="thymine at cc-pVTZ"):
    mf = harness.mean_field(gw100()["thymine"]["path"], "cc-pvtz")
    gw, seconds = harness.timed(mogw.QSGW(mf).run)
    table.add(path="thymine at cc-pVTZ", seconds=seconds, cycles=gw.cycles, ip=gw.ip * EV)
