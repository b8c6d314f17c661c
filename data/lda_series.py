"""G0W0@LDA for the molecules of the other papers, and the spectrum of tetraphenylporphyrin."""

import sys

import numpy as np
from common import DATA, Table, frontier, mean_field, own, published
from matplotlib.figure import Figure

import mogw
from mogw.units import EV

LDA = "lda,pz"
BASES = ("6-31g", "cc-pvdz", "cc-pvtz")  # the first is the porphyrin's


def series():
    table = Table(DATA / "lda_series.csv", "python data/lda_series.py", "G0W0@LDA, in eV")
    paths = {name: own(name) for name in ("benzene", "naphthalene", "anthracene")}
    paths |= {name: published("geometries", f"{name}.xyz") for name in ("adamantane", "diamantane")}
    for name, path in paths.items():
        for basis in (b for b in BASES if not table.has(molecule=name, basis=b)):
            mf = mean_field(path, basis, LDA)
            gw = mogw.G0W0(mf, orbs=frontier(mf)).run()
            error = np.nanmax(gw.error) * EV
            table.add(molecule=name, basis=basis, ip=gw.ip * EV, ea=gw.ea * EV, error=error)


def porphyrin():
    mf = mean_field(published("geometries", "tetraphenylporphyrin.xyz"), "6-31g", LDA)
    orbs = np.flatnonzero((mf.mo_energy > -11 / EV) & (mf.mo_energy < -1 / EV))
    gw = mogw.G0W0(mf, orbs=orbs, tol=0.05 / EV).set_frozen().run()
    axes = Figure(figsize=(6.4, 3.6), layout="constrained").subplots()
    gw.plot_spectrum(np.linspace(-11, 0, 500) / EV, 0.25 / EV, ax=axes)
    axes.set_title("Tetraphenylporphyrin, G0W0@LDA/6-31G")
    axes.figure.savefig(DATA / "tetraphenylporphyrin.png", dpi=110)
    about = "G0W0@LDA/6-31G with a frozen core, in eV"
    table = Table(DATA / "tetraphenylporphyrin.csv", "python data/lda_series.py porphyrin", about)
    for p in (p for p in orbs if not table.has(orbital=p)):
        table.add(
            orbital=p,
            lda=mf.mo_energy[p] * EV,
            energy=gw.mo_energy[p] * EV,
            z=gw.z[p],
            error=gw.error[p] * EV,
        )


if __name__ == "__main__":
    porphyrin() if "porphyrin" in sys.argv else series()
