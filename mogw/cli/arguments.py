"""The flags. Those that are options of a method come from its declarations."""

import argparse
from typing import Any

from mogw.options import declared
from mogw.units import EV
from mogw.version import __version__

COMMANDS = {
    "g0w0": ("G0W0", "one-shot GW"),
    "evgw": ("EVGW", "eigenvalue-self-consistent GW"),
    "qsgw": ("QSGW", "quasiparticle-self-consistent GW"),
}
_RENAMED = {"load_chkfile": "--restart", "W0": "--w0"}


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        "mogw",
        description="Ionisation energies, electron affinities and spectra of molecules, by GW.",
        epilog="Try: mogw g0w0 example:benzene",
    )
    top.add_argument("--version", action="version", version=f"mogw {__version__}")
    commands = top.add_subparsers(dest="command", required=True)
    for command, (method, about) in COMMANDS.items():
        one = commands.add_parser(
            command,
            help=about,
            description=f"{about[0].upper()}{about[1:]}. Energies are in eV unless stated.",
            epilog="Exit status: 0 done, 2 bad input, 3 not converged.",
            allow_abbrev=False,  # or a new flag could break a script
        )
        _molecule_flags(one.add_argument_group("molecule and mean field").add_argument)
        _method_flags(one.add_argument_group("method").add_argument, method)
        _output_flags(one.add_argument_group("output").add_argument, method)
    return top


def _molecule_flags(add: Any) -> None:
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help="XYZ, mol, sdf, pdb, gjf, inp, coord or geometry.in",
    )
    add(
        "--basis",
        default="cc-pvtz",
        help="a name or a file, or 'Fe:def2-tzvp;def2-svp'; cc-pvtz,cc-pvqz extrapolates [cc-pvtz]",
    )
    add("--ecp", help="a core potential, named in the same ways [the basis's own]")
    add("--xc", default="hf", help="hf, or a functional as PySCF names it [hf]")
    add("--charge", type=int, help="[the file's, or 0]")
    add("--spin", type=int, help="the number of unpaired electrons [the file's, or 0]")
    add("--frame", type=int, help="which frame of several: from 1, or -1 for the last")
    add("--unit", type=str.lower, choices=["angstrom", "bohr"], help="of an XYZ file [angstrom]")
    add(
        "--no-symmetry",
        action="store_true",
        help="do not look for symmetry, which may move an atom by 0.002 Angstrom",
    )
    add("--no-density-fit", action="store_true", help="use four-centre integrals in the SCF")
    add("--follow-instability", action="store_true", help="let the SCF break symmetry to go lower")
    add("--x2c", action="store_true", help="scalar relativity, for all-electron bases")
    add("--ghost", metavar="1,4-6", help="atoms that keep only their functions, counted from 1")
    add("--point-charges", metavar="FILE", help="rows of x, y, z in Angstrom, and a charge")
    add("--field", metavar="X,Y,Z", help="a static field in atomic units, as in --field=-0.01,0,0")


def _method_flags(add: Any, method: str) -> None:
    add("--auxbasis", help="a name, a file or autoaux [the basis's own RI set]")
    add("--frozen", metavar="N|auto", help="leave out the lowest N orbitals, or the chemical core")
    add("--max-memory", type=float, metavar="MB", help="for each process [most of what is free]")
    for name, option in declared(method).items():
        kind, meaning = option.metadata["kind"], option.metadata["meaning"]
        flag = _RENAMED.get(name, "--" + name.replace("_", "-"))
        if kind.parse is None:
            add(flag, dest=name, action="store_true", default=None, help=meaning)
            continue
        default = f"{option.default * EV:g} eV" if name == "tol" else option.default
        shown = "|".join(kind.choices) or {int: "N", float: "X", str: "FILE"}[kind.parse]
        add(
            flag,
            dest=name,
            type=kind.parse,
            metavar=shown,
            help=meaning + f" [{default}]" * (default is not None),
        )


def _output_flags(add: Any, method: str) -> None:
    add(
        "--states",
        help="a range, a list, frontier, valence, core or all [frontier; for a spectrum, valence]",
    )
    add("--json", metavar="OUT", help="write the results as JSON")
    add("--plot", metavar="OUT", help="draw the levels and the spectrum, as PNG, PDF or SVG")
    add("--spectrum", metavar="OUT", help="write the density of states as CSV")
    add("--width", type=float, help="the standard deviation of a line in a spectrum [0.3]")
    if method != "G0W0":
        add("--molden", metavar="OUT", help="write the orbitals and their energies")
    add("--delta-scf", action="store_true", help="add IP and EA from the SCF energies of the ions")
    add(
        "--adiabatic",
        nargs="?",
        const="b3lyp",
        metavar="XC",
        help="add adiabatic IP and EA, relaxing the ions with XC [b3lyp]",
    )
    add(
        "--dry-run",
        action="store_true",
        help="print sizes, memory, disk and a rough time, and stop",
    )


def method_options(flags: argparse.Namespace) -> dict[str, Any]:
    """The options that were given, in the units of the Python interface."""
    names = declared(COMMANDS[flags.command][0])
    options = {name: getattr(flags, name) for name in names if getattr(flags, name) is not None}
    for name in ("tol", "empty_cutoff"):
        if options.get(name, 0) > 0:
            options[name] /= EV
    return options
