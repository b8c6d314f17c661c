"""A solvent's shifts beside those of Delta-SCF, and spin-orbit splittings beside experiment."""

import numpy as np
from common import DATA, Table, gw100, molecule
from pyscf import gto

import mogw
from mogw.scf.convergence import converge
from mogw.scf.mean_field import new_mean_field
from mogw.units import EV

COMMAND = "python data/surroundings.py"
SOLUTES = ["formaldehyde", "water", "ethylene", "hydrogen cyanide", "sulfur dioxide", "pyridine"]
# Atoms in Angstrom, the shell, and the splitting in eV as commonly quoted from experiment.
SPLITTINGS = {
    "Ne": ("Ne", "p", 0.097),
    "Ar": ("Ar", "p", 0.177),
    "Kr": ("Kr", "p", 0.666),
    "Xe": ("Xe", "p", 1.306),
    "HCl": ("Cl 0 0 0; H 0 0 1.275", "pi", 0.080),
    "HBr": ("Br 0 0 0; H 0 0 1.414", "pi", 0.33),
    "HI": ("I 0 0 0; H 0 0 1.609", "pi", 0.66),
    "Cl2": ("Cl 0 0 0; Cl 0 0 1.988", "pi", 0.089),
    "Br2": ("Br 0 0 0; Br 0 0 2.281", "pi", 0.35),
    "I2": ("I 0 0 0; I 0 0 2.666", "pi", 0.64),
    "H2S 2p": ("S 0 0 0; H 0.9616 0 0.9269; H -0.9616 0 0.9269", "2p", 1.20),
    "HCl 2p": ("Cl 0 0 0; H 0 0 1.275", "2p", 1.62),
    "Ar 2p": ("Ar", "2p", 2.15),
}


def binding_energies(path, solvent):
    """IP and EA by GW, and by Delta-SCF."""
    neutral, cation, anion = (
        converge(new_mean_field(mol, "pbe0", solvent=solvent))
        for n in (0, 1, -1)
        for mol in [molecule(path, "cc-pvdz", False, charge=n, spin=abs(n))]
    )
    gw = mogw.G0W0(neutral, solvent_response=bool(solvent)).run(orbs="homo,frontier")
    return EV * np.array([gw.ip, gw.ea, cation.e_tot - neutral.e_tot, neutral.e_tot - anion.e_tot])


def splitting(atoms, shell):
    heavy = gto.charge(element := atoms.split()[0]) > 36
    basis, ecp = ("unc-def2-tzvpp", {element: "ecpds28mdfso"}) if heavy else ("unc-cc-pvtz", None)
    mol = gto.M(atom=atoms, basis=basis, ecp=ecp, symmetry=True, verbose=0)
    mf = mogw.mean_field(mol, "0.5*HF+0.5*PBE,PBE", x2c=not heavy)
    gw = mogw.G0W0(mf, spin_orbit=True).run(orbs="2:4" if shell == "2p" else "homo-2:homo")
    levels = gw.spinor_energy[-6:] * EV
    return levels[-1] - levels[-3] if shell == "pi" else levels[2:].mean() - levels[:2].mean()


about = "Shifts in eV at PBE0/cc-pVDZ, in PCM with both dielectric constants at 2"
table = Table(DATA / "solvent.csv", COMMAND, about)
for name in (name for name in SOLUTES if not table.has(molecule=name)):
    wet, dry = (binding_energies(gw100()[name]["path"], solvent) for solvent in ((2, 2), None))
    table.add(molecule=name, **dict(zip(("gw_ip", "gw_ea", "scf_ip", "scf_ea"), wet - dry)))

about = "G0W0@PBEh(50%) in eV, uncontracted triple zeta: X2C, or for I and Xe a core potential"
table = Table(DATA / "spin_orbit.csv", COMMAND, about)
for name, (atoms, shell, measured) in SPLITTINGS.items():
    if not table.has(case=name):
        found = splitting(atoms, shell)
        table.add(
            case=name, splitting=found, experiment=measured, percent=100 * (found / measured - 1)
        )
