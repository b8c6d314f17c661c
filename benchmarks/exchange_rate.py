"""The share of the machine's matrix-product rate that one exact exchange build reaches."""

import harness
from common import gw100

table = harness.results("Guanine/cc-pVTZ without symmetry, in double precision; rates in GFLOP/s")
mf = harness.mean_field(gw100()["guanine"]["path"], "cc-pvtz")
density, nao, naux = mf.make_rdm1(), mf.mol.nao, mf.with_df.auxmol.nao
seconds = harness.timed(lambda: mf.get_k(dm=density), 5)[1]
# Two for the half transformation of the pairs that are kept, and one for the symmetric product.
kept = 2 * mf.with_df.bytes_in_memory / 8
rate, full = mf.mol.nelec[0] * (2 * kept + naux * nao**2) / seconds, harness.multiply_rate()
table.add(seconds=seconds, rate=rate / 1e9, machine=full / 1e9, share=rate / full)
