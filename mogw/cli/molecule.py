"""One molecule: a run for each basis, then what was asked for beside them.

Each result is printed and saved as soon as it is there, since a later step may fail.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import mogw
from mogw.cli import exports
from mogw.cli.request import Request
from mogw.cli.run import Run
from mogw.files.atoms import Structure
from mogw.scf.mean_field import ground_state
from mogw.studies.ions import require_optimiser
from mogw.units import EV

_KEYS = ("ip_ev", "ea_ev")
Document = dict[str, Any]
Attempt = Callable[[Callable[[], None]], None]  # a step whose failure is noted, and then passed


def run_molecule(
    request: Request,
    file: str,
    structure: Structure,
    comm: Any,
    save: Callable[[Document], None],
    attempt: Attempt,
) -> None:
    flags, runs = request.flags, [Run(request, file, structure, b, comm) for b in request.bases]
    if flags.adiabatic:
        require_optimiser()
        runs[0].mean_field(flags.adiabatic)
    if flags.dry_run:
        for run in runs:
            run.say(run.heading(), *_forecast_lines(run.forecast), "")
        return
    series = {run.basis: _levels(run, save, attempt) for run in runs}
    document = series[runs[-1].basis]
    document["converged"] = all(one["converged"] for one in series.values())
    steps = [partial(_basis_limit, runs[-1], series)] * (len(series) > 1)
    steps += [partial(_delta_scf, runs[-1])] * flags.delta_scf
    steps += [partial(_adiabatic, runs[0])] * bool(flags.adiabatic)
    for step in steps:
        attempt(partial(step, document))
        save(document)


def _levels(run: Run, save: Callable[[Document], None], attempt: Attempt) -> Document:
    seconds, states = run.converge(), run.request.states
    gw = run.method()
    with run.warning_afterwards():
        gw.kernel()
        run.say("")
        gw.analyze(orbs=states)
        run.say("")
    document = {"file": run.file} | gw.to_dict(states)
    document["settings"] |= run.settings()
    document |= {"warnings": run.warnings, "seconds": {"SCF": seconds} | gw.timings}
    save(document)
    for step in exports.steps(gw, document, run):
        attempt(step)
    document["seconds"] |= gw.timings
    save(document)
    run.mf.reset()  # the next basis needs the memory
    run.say("Seconds: " + ", ".join(f"{k} {x:.1f}" for k, x in document["seconds"].items()), "")
    return document


def _pair(document: Document) -> list[float]:
    return [math.nan if document[key] is None else document[key] for key in _KEYS]


def _add(run: Run, document: Document, key: str, about: str, ip: float, ea: float) -> None:
    document[key] = {"ip_ev": float(ip), "ea_ev": float(ea)}
    known = [f"{name} = {x:.3f} eV" for name, x in (("IP", ip), ("EA", ea)) if math.isfinite(x)]
    run.say(f"{about}:   " + "   ".join(known))


def _basis_limit(run: Run, series: dict[str, Document], document: Document) -> None:
    document["basis_series"] = {b: {key: d[key] for key in _KEYS} for b, d in series.items()}
    limit = mogw.basis_limit({basis: _pair(one) for basis, one in series.items()})
    _add(run, document, "basis_limit", "Basis-set limit", *limit)


def _delta_scf(run: Run, document: Document) -> None:
    ip, ea = mogw.delta_scf(run.mf, comm=run.comm)
    _add(run, document, "delta_scf", f"Delta-SCF ({run.request.flags.xc})", ip * EV, ea * EV)


def _adiabatic(run: Run, document: Document) -> None:
    xc, (ip, ea) = run.request.flags.adiabatic, _pair(document.get("basis_limit", document))
    mf = ground_state(run.mean_field(xc), False, run.say)[0]
    cation, anion = (mogw.relaxation_energy(mf, charge, comm=run.comm) * EV for charge in (+1, -1))
    document["relaxation"] = {"cation_ev": cation, "anion_ev": anion}
    about = f"Adiabatic ({xc}: ions relax by {cation:.3f} and {anion:.3f} eV)"
    _add(run, document, "adiabatic", about, ip - cation, ea + anion)


def _duration(seconds: float) -> str:
    return f"{seconds / 60:.0f} min" if seconds > 120 else f"{seconds + 1:.0f} s"


def _forecast_lines(forecast: dict[str, Any]) -> list[str]:
    scf = forecast["scf"]
    return [
        f"SCF      {scf['memory_mb']:.0f} MB of memory, {scf['disk_mb']:.0f} MB of disk, "
        f"roughly {_duration(scf['seconds'])}",
        f"sizes    {forecast['product_functions']} product functions, "
        f"{forecast['transitions']} transitions, {forecast['states']} states",
        f"memory   {forecast['memory_mb']:.0f} MB for each process",
        f"disk     {forecast['disk_mb']:.0f} MB",
        f"time     roughly {_duration(forecast['seconds'])}, after the SCF",
    ]
