"""Benzene/cc-pVTZ: all orbitals against continuation, the occupied against contour deformation."""

import signal

import harness
import numpy as np
from common import own
from pyscf.gw.gw_ac import GWAC
from pyscf.gw.gw_cd import GWCD

import mogw
from mogw.units import EV

PATIENCE = 300  # seconds, after which the ratio is a lower bound


def give_up(*_):
    raise TimeoutError


def peer_levels(peer):
    signal.alarm(PATIENCE)
    try:
        peer.kernel()
    except TimeoutError:
        return np.nan
    signal.alarm(0)
    return peer.mo_energy


signal.signal(signal.SIGALRM, give_up)
table = harness.results("Seconds after the SCF, benzene G0W0@HF/cc-pVTZ, no symmetry")
harness.warm_up()
mf = harness.hartree_fock(own("benzene"), "cc-pvtz", fitting="cc-pvtz-ri")
mf.with_df.build()
for kind, count in ((GWAC, 264), (GWCD, 21)):
    if not table.has(peer=kind.__name__):
        gw, seconds = harness.timed(mogw.G0W0(mf, orbs=range(count)).run)
        peer = kind(mf)
        peer.orbs = list(range(count))
        levels, theirs = harness.timed(lambda peer=peer: peer_levels(peer))
        table.add(
            peer=kind.__name__,
            orbitals=count,
            mogw=seconds,
            pyscf=theirs,
            peer_finished=theirs < PATIENCE,
            ratio=theirs / seconds,
            occupied_difference_ev=EV * abs(gw.mo_energy - levels)[:21].max(),
        )
