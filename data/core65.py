"""Ten 1s binding energies of CORE65 (Golze, Keller and Rinke 2020), by G0W0@PBEh(45%)."""

from common import DATA, Table, mean_field, published, rows_of

import mogw
from mogw.units import EV

MOLECULES = ["CH4", "H2O", "NH3", "CO", "CO2", "HCN", "N2"]
TOLD_AS = {"H3N": "NH3", "CHN": "HCN"}

about = "G0W0@PBEh(45%) in eV, extrapolated from cc-pVTZ and cc-pVQZ, with CORE65's relativity"
table = Table(DATA / "core65.csv", "python data/core65.py", about)
for row in rows_of(published("core65", "reference.csv")):
    formula = TOLD_AS.get(row["formula"], row["formula"])
    if formula in MOLECULES and not table.has(molecule=formula, level=row["level"]):
        p, binding = int(row["state_index"]) - 1, {}
        for basis in ("cc-pvtz", "cc-pvqz"):
            mf = mean_field(published("core65", row["file"]), basis, "0.45*HF + 0.55*PBE, PBE")
            gw = mogw.G0W0(mf, orbs=[p]).run()
            binding[basis] = -gw.mo_energy[p] * EV
        total = float(mogw.basis_limit(binding)) - float(
            row["relativistic_shift_of_orbital_energy_eV"]
        )
        difference = total - float(row["reference_binding_energy_eV"])
        table.add(
            molecule=formula,
            level=row["level"],
            **binding,
            z=gw.z[p],
            binding=total,
            difference=difference,
        )
