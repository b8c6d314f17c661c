"""The default against exact poles: all occupied and ten empty levels, from three starts."""

from itertools import product

import numpy as np
from common import DATA, Table, gw100, mean_field

import mogw
from mogw.units import EV

MOLECULES = [
    "water", "ammonia", "nitrogen", "carbon dioxide", "formaldehyde", "ethylene", "methanol",
    "hydrazine", "formic acid", "ethane", "sulfur dioxide", "vynil chloride", "acetaldehyde",
    "ethanol", "benzene",
]  # fmt: skip
MULTIPLE_ROOTS = ["beryllium monoxide", "magnesium monoxide", "boron nitride", "ozone"]


def compare_levels(mf):
    holes = mf.mol.nelec[0]
    orbs = np.arange(holes + 10)
    gw, exact = (mogw.G0W0(mf, orbs=orbs, freq_int=f).run() for f in ("auto", "exact"))
    missed, error = (1e3 * EV * x[orbs] for x in (abs(gw.mo_energy - exact.mo_energy), gw.error))
    clear, core = exact.z[orbs] > 0.5, exact.mo_energy[orbs] < -2
    sources = gw._outcome.solution.sources.values()
    return {
        "thinned": any(not source.screening.exact for source in sources),
        "states": orbs.size,
        "within_error": int(np.sum(missed <= np.maximum(error, 0.1))),
        "worst_valence": missed[clear & ~core].max(),
        "worst_core": missed[clear & core].max(initial=0),
        "homo_error": error[holes - 1],
        "lumo_error": error[holes],
    }


def compare_roots(mf):
    orbs = range(mf.mol.nelec[0] + 1)
    gw, exact = (mogw.G0W0(mf, orbs=orbs, freq_int=f).run() for f in ("auto", "exact"))
    heavy = [(p, energy) for p in orbs for energy, z in exact.roots(p) if z > 0.1]
    missed = [min(abs(energy - found) for found, _ in gw.roots(p)) for p, energy in heavy]
    return {"roots": len(heavy), "worst": 1e3 * EV * max(missed)}


if __name__ == "__main__":
    command, structures = "python data/deep_levels.py", gw100()
    about = "G0W0@PBE/def2-TZVP against exact poles, in meV: occupied and LUMO roots with Z > 0.1"
    table = Table(DATA / "roots.csv", command, about)
    for name in (name for name in MULTIPLE_ROOTS if not table.has(molecule=name)):
        mf = mean_field(structures[name]["path"], "def2-tzvp", "pbe", symmetry=False)
        table.add(molecule=name, **compare_roots(mf))
    about = "G0W0/cc-pVTZ without symmetry against exact poles, in meV; worst where Z > 0.5"
    table = Table(DATA / "deep_levels.csv", command, about)
    for name, xc in product(MOLECULES, ("hf", "pbe0", "pbe")):
        if not table.has(molecule=name, start=xc):
            mf = mean_field(structures[name]["path"], "cc-pvtz", xc, symmetry=False)
            table.add(molecule=name, start=xc, **compare_levels(mf))
