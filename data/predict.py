"""`predict` against CCSD(T) limits for acceptors, and against experiment for small molecules.

The arguments are `gw100` for the second, and `quick`.
"""

import sys

from common import DATA, Table, by_size, column, gw100, published, rows_of
from recipes import CHOSEN_ON

import mogw
from mogw.units import EV

quick = ["quick"] * ("quick" in sys.argv)


def errors(path, wanted):
    best, found = mogw.predict(path, quick=bool(quick)), {}
    for name, value in wanted.items():
        found[name] = getattr(best, name) * EV - value
        found[f"{name}_uncertainty"] = getattr(best, f"{name}_uncertainty") * EV
    return found


def new_table(name, about):
    command = " ".join(["python data/predict.py", *sys.argv[1:]])
    return Table(DATA / f"{'_'.join(['predict', name, *quick])}.csv", command, about)


if "gw100" in sys.argv:
    about = "Errors in eV against experiment, for the half of GW100's smallest 60 not chosen on"
    table = new_table("gw100", about)
    for row in by_size(gw100().values())[1:60:2]:
        measured = -float(row["experiment_homo"] or "nan")
        # Many of the table's measurements are adiabatic. CCSD(T) tells which can be vertical.
        vertical = abs(measured + float(row["ccsdt_homo_tzvpp_revised"])) < 0.3
        if vertical and not table.has(molecule=row["formula"]):
            found = errors(row["path"], {"ip": measured})
            table.add(molecule=row["formula"], chosen_on=False, **found)
else:
    about = "Errors in eV against CCSD(T) basis-set limits"
    table = new_table("acceptors", about)
    rows = rows_of(published("acceptors", "reference.csv"))
    for row in sorted(rows, key=lambda row: row["name"] in CHOSEN_ON):
        if not table.has(molecule=(name := row["name"])):
            path = published("acceptors", "structures", f"{name}.xyz")
            found = errors(path, {"ip": float(row["ip_eV"]), "ea": float(row["ea_eV"])})
            table.add(molecule=name, chosen_on=name in CHOSEN_ON, **found)

unseen = [row for row in table.rows if row["chosen_on"] == "False"]
for name in (name for name in unseen[0] if name.endswith(("ip", "ea"))):
    error, stated = abs(column(unseen, name)), column(unseen, f"{name}_uncertainty")
    inside = f"{sum(error <= stated)} of {error.size} within {stated.mean():.2f}"
    print(f"{name}: mean error {error.mean():.3f} eV, {inside}")
