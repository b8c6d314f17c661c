"""One molecule: a run for each basis, then what was asked for beside them."""

from typing import Any

import numpy as np

import mogw
from mogw.cli import forecast
from mogw.cli.request import Request
from mogw.cli.run import Run
from mogw.files.structure import Structure
from mogw.units import EV

_KEYS = ("ip_ev", "ea_ev")


def run_molecule(request: Request, file: str, structure: Structure, comm: Any) -> dict[str, Any]:
    flags, runs = request.flags, [Run(request, file, structure, b, comm) for b in request.bases]
    smallest, largest = runs[0], runs[-1]
    if flags.dry_run:
        for run in runs:
            run.say(run.heading(), *forecast.lines(run.forecast), "")
        return {}
    series = {run.basis: run.calculate() for run in runs}
    document = series[largest.basis] | {"converged": all(d["converged"] for d in series.values())}

    def add(key: str, about: str, ip: float, ea: float) -> None:
        document[key] = {"ip_ev": float(ip), "ea_ev": float(ea)}
        largest.say(f"{about}:   IP = {ip:.3f} eV   EA = {ea:.3f} eV")

    ip, ea = (document[key] for key in _KEYS)
    if len(series) > 1:
        document["basis_series"] = {b: {key: d[key] for key in _KEYS} for b, d in series.items()}
        ip, ea = mogw.basis_limit({b: [d[key] for key in _KEYS] for b, d in series.items()})
        add("basis_limit", "Basis-set limit", ip, ea)
    if flags.delta_scf:
        differences = largest.team.from_leader(lambda: mogw.delta_scf(largest.mf))
        add("delta_scf", f"Delta-SCF ({flags.xc})", *np.array(differences) * EV)
    if flags.adiabatic:
        cation, anion = smallest.team.from_leader(smallest.relaxation)
        document["relaxation"] = {"cation_ev": cation, "anion_ev": anion}
        gains = f"ions relax by {cation:.3f} and {anion:.3f} eV"
        add("adiabatic", f"Adiabatic ({flags.adiabatic}: {gains})", ip - cation, ea + anion)
    return document
