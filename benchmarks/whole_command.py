"""From a file to the IP, imports included: `mogw g0w0` beside PySCF's SCF and GWAC."""

import re

import harness
from common import gw100, own

PYSCF = """
import sys, pyscf
from pyscf.gw.gw_ac import GWAC
mf = pyscf.M(atom=sys.argv[1], basis="cc-pvtz", verbose=0).RHF().density_fit().run()
gw, holes = GWAC(mf), mf.mol.nelec[0]
gw.orbs = list(range(holes - 3, holes + 3))
gw.kernel()
print(f"IP = {-27.211386 * gw.mo_energy[holes - 1]:.3f}")
"""

table = harness.results("Seconds and peak MB of a whole process, G0W0@HF/cc-pVTZ, six levels")
harness.warm_up()
for name, path in {"benzene": own("benzene"), "guanine": gw100()["guanine"]["path"]}.items():
    if not table.has(molecule=name):
        ours, theirs = (
            harness.in_a_process(*words, path) for words in (("-m", "mogw", "g0w0"), ("-c", PYSCF))
        )
        ips = [float(re.search(r"IP = (\S+)", printed)[1]) for printed, *_ in (ours, theirs)]
        table.add(
            molecule=name,
            mogw=ours[1],
            pyscf=theirs[1],
            ratio=theirs[1] / ours[1],
            mogw_mb=ours[2],
            pyscf_mb=theirs[2],
            difference_mev=1e3 * abs(ips[0] - ips[1]),
        )
