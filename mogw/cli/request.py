"""The flags, checked as far as is possible without a molecule, and where the outputs go."""

import math
import os
import re
from argparse import Namespace
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from mogw.cli.arguments import COMMANDS, method_options
from mogw.errors import InputError
from mogw.files.charges import read_point_charges
from mogw.files.output import check_replaceable, check_writable
from mogw.files.per_element import per_element
from mogw.files.text import number
from mogw.meanfield.named_states import orbitals_named
from mogw.options import checked_settings, declared
from mogw.runtime.limits import available_memory
from mogw.studies.limit import cardinal_numbers
from mogw.units import EV

_PER_RUN = ("plot", "spectrum", "molden", "chkfile")
_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")


@dataclass(frozen=True)
class Request:
    flags: Namespace
    method: str
    options: dict[str, Any]
    bases: list[str]  # from small to large
    states: str
    width: float  # Hartree
    max_memory: float
    ghosts: list[int]
    hamiltonian: dict[str, Any]  # what `mean_field` adds to the bare molecule's

    def output(self, kind: str, file: str, basis: str) -> Path | None:
        """With several molecules or bases, their names go before the suffix."""
        given = getattr(self.flags, kind, None)
        if given is None:
            return None
        path = Path(given)
        parts = [Path(file.removeprefix("example:")).stem] * (len(self.flags.files) > 1)
        parts += [basis] * (len(self.bases) > 1)
        return path.with_stem("-".join([path.stem, *parts])) if parts and path.name else path

    def check_outputs(self) -> None:
        flags = self.flags
        runs = product(_PER_RUN, flags.files, self.bases)
        outputs = [(run[0], path) for run in runs if (path := self.output(*run))]
        outputs += [("json", Path(path)) for path in [flags.json] if path is not None]
        sets = [name for name in (*self.bases, flags.auxbasis, flags.ecp) if name]
        sets = [name for given in sets for name in per_element(given, "basis").names]
        inputs = [Path(name) for name in (*flags.files, *sets, flags.point_charges) if name]
        for index, (kind, path) in enumerate(outputs):
            check_writable(path)
            if any(_same_file(path, source) for source in inputs if os.path.exists(source)):
                raise InputError(f"The output {path} would overwrite an input. Name another file.")
            if any(_same_file(path, other) for _, other in outputs[:index]):
                raise InputError(f"Two outputs would go to {path}. Give each a name of its own.")
            check_replaceable(path, kind)


def _same_file(first: Path, second: Path) -> bool:
    both_exist = first.exists() and second.exists()
    return first.samefile(second) if both_exist else first.resolve() == second.resolve()


def checked_request(flags: Namespace) -> Request:
    method, options = COMMANDS[flags.command][0], method_options(flags)
    if options.get("load_chkfile") and "chkfile" not in options:
        raise InputError("--restart needs --chkfile, the file to go on from.")
    settings = checked_settings(
        method, {name: item.default for name, item in declared(method).items()} | options
    )

    draws = flags.plot or flags.spectrum
    states = flags.states or ("valence,frontier" if draws else "frontier")
    orbitals_named(states, 1, 0, 1)
    if flags.frozen is not None and not re.fullmatch(r"auto|\d{1,6}", flags.frozen, re.ASCII):
        raise InputError(f"--frozen takes a number of orbitals or 'auto', not {flags.frozen!r}.")
    if flags.plot is not None and Path(flags.plot).suffix.lower() not in _PICTURES:
        raise InputError(f"--plot {flags.plot} must end in one of {', '.join(_PICTURES)}.")
    if draws and not settings.frequencies.gives_spectra:
        raise InputError(
            f"--freq-int {settings.freq_int} gives no spectra. Leave out --plot and --spectrum."
        )
    if flags.width is not None and not draws:
        raise InputError("--width has no effect without --plot or --spectrum.")
    for flag, value in (("--width", flags.width), ("--max-memory", flags.max_memory)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{flag} must be a positive number, not {value}.")
    if flags.adiabatic and (flags.field or flags.point_charges or flags.ghost):
        raise InputError("--adiabatic cannot relax with --field, --point-charges or --ghost.")
    return Request(
        flags,
        method,
        options,
        _bases(flags.basis),
        states,
        (flags.width or 0.3) / EV,
        flags.max_memory or 0.8 * available_memory(),
        _atoms(flags.ghost or ""),
        _hamiltonian(flags),
    )


def _bases(text: str) -> list[str]:
    one = os.path.isfile(text) or ":" in text
    names = [text] if one else re.split(r",(?![^(]*\))", text)  # not 6-31G(d,p)
    names = [name.strip() for name in names]
    return sorted(names, key=cardinal_numbers(names).__getitem__) if len(names) > 1 else names


def _atoms(text: str) -> list[int]:
    """From 1,4-6 to indices from 0."""
    found: list[int] = []
    for part in filter(None, text.replace(" ", "").split(",")):
        ends = re.fullmatch(r"(\d{1,4})(?:[-:](\d{1,4}))?", part, re.ASCII)
        if not ends or not 0 < int(ends[1]) <= int(ends[2] or ends[1]):
            raise InputError(f"--ghost takes atoms counted from 1, such as 1,4-6: not {part!r}.")
        found += range(int(ends[1]) - 1, int(ends[2] or ends[1]))
    return found


def _hamiltonian(flags: Namespace) -> dict[str, Any]:
    added: dict[str, Any] = {"x2c": flags.x2c}
    if flags.field is not None:
        added["field"] = [number(word.strip()) for word in flags.field.split(",")]
        if len(added["field"]) != 3 or None in added["field"]:
            raise InputError(f"--field takes X,Y,Z in atomic units, not {flags.field!r}.")
    if flags.point_charges is not None:
        added["point_charges"] = np.asarray(read_point_charges(Path(flags.point_charges)))
    return added
