"""HOMO and LUMO at cc-pVTZ against pyscf.gw: all that follows the SCF, in one auxiliary basis."""

from functools import partial

import harness
import numpy as np
from common import frontier, gw100, own
from pyscf import df
from pyscf.gw.gw_ac import GWAC

import mogw
from mogw.screening.refinement import grid_for
from mogw.units import EV

AUX = "cc-pvtz-ri"
PEERS = {"defaults": {}, "tuned": {"nw": 24, "ac_pade_npts": 14, "vhf_df": True}}


def peer_levels(mf, options):
    peer = GWAC(mf)
    vars(peer).update(options, orbs=frontier(mf))
    if mf.with_df.auxbasis != AUX:
        peer.with_df = df.DF(mf.mol, AUX)
        peer.Lpq = peer.ao2mo(mf.mo_coeff)  # or its kernel would go back to the SCF's tensor
    peer.kernel()
    return peer.mo_energy


def share_of_multiply_rate(gw, seconds):
    """The time that the matrix products would take at the machine's full rate, over `seconds`."""
    rates = {}
    for kind in (np.float32, np.float64):
        a, b = np.ones((2, 2000, 2000), kind)
        # The best of many, since a slow moment would flatter the share.
        rates[kind] = 16e9 / min(harness.timed(partial(np.matmul, a, b))[1] for _ in range(12))
    job = gw._outcome.job
    naux, nmo, holes = job.products.sizes[0], gw.mol.nao, gw.mol.nelec[0]
    nodes = grid_for(job.spins, gw.tol).nodes.size
    single = nodes * naux**2 * (holes * (nmo - holes) + 5 / 3 * naux + 4 * nmo)
    double = naux * len(job.rows) * nmo * (4 * nmo + naux * (job.products.stored is None))
    return (single / rates[np.float32] + double / rates[np.float64]) / seconds


table = harness.results("Seconds after the SCF for HOMO and LUMO, G0W0@HF/cc-pVTZ, no symmetry")
harness.warm_up()
for name, path in {"benzene": own("benzene"), "guanine": gw100()["guanine"]["path"]}.items():
    for fitting, label in ((AUX, "same"), ("default", "other")):
        todo = [p for p in PEERS if not table.has(molecule=name, scf_auxbasis=label, peer=p)]
        if not todo:
            continue
        mf = harness.hartree_fock(path, "cc-pvtz", fitting=fitting)
        if mf.with_df._cderi is None:
            mf.with_df.build()
        gw, seconds = harness.timed(mogw.G0W0(mf, orbs=frontier(mf)).run, 3)
        share = share_of_multiply_rate(gw, seconds)
        for peer in todo:
            levels, theirs = harness.timed(partial(peer_levels, mf, PEERS[peer]))
            table.add(
                molecule=name,
                scf_auxbasis=label,
                peer=peer,
                mogw=seconds,
                pyscf=theirs,
                ratio=theirs / seconds,
                multiply_share=share,
                difference_mev=1e3 * EV * np.nanmax(abs(gw.mo_energy - levels)),
            )
