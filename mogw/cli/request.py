"""The flags, checked as far as is possible without a molecule, and where the outputs go."""

import math
import os
import re
from argparse import Namespace
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from mogw.cli.arguments import COMMANDS, method_options
from mogw.cli.states import orbitals_named
from mogw.errors import InputError
from mogw.files.output import check_writable
from mogw.options import checked_settings, declared
from mogw.runtime.budget import available_memory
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
        outputs = [self.output(*run) for run in product(_PER_RUN, flags.files, self.bases)]
        paths = [path for path in outputs if path] + [
            Path(p) for p in [flags.json] if p is not None
        ]
        inputs = [Path(name) for name in (*flags.files, *self.bases, flags.auxbasis) if name]
        for number, path in enumerate(paths):
            check_writable(path)
            if any(_same_file(path, source) for source in inputs if os.path.exists(source)):
                raise InputError(f"The output {path} would overwrite an input. Name another file.")
            if any(_same_file(path, other) for other in paths[:number]):
                raise InputError(f"Two outputs would go to {path}. Give each a name of its own.")


def _same_file(first: Path, second: Path) -> bool:
    both_exist = first.exists() and second.exists()
    return first.samefile(second) if both_exist else first.resolve() == second.resolve()


def checked_request(flags: Namespace, neighbours: int) -> Request:
    method, options = COMMANDS[flags.command][0], method_options(flags)
    if options.get("load_chkfile") and "chkfile" not in options:
        raise InputError("--restart needs --chkfile, the file to go on from.")
    checked_settings(
        method, {name: item.default for name, item in declared(method).items()} | options
    )

    draws = flags.plot or flags.spectrum
    states = flags.states or ("valence" if draws else "homo-2:lumo+2")
    orbitals_named(states, 1, 0, 1)
    if flags.frozen is not None and not re.fullmatch(r"auto|\d{1,6}", flags.frozen, re.ASCII):
        raise InputError(f"--frozen takes a number of orbitals or 'auto', not {flags.frozen!r}.")
    if flags.plot is not None and Path(flags.plot).suffix.lower() not in _PICTURES:
        raise InputError(f"--plot {flags.plot} must end in one of {', '.join(_PICTURES)}.")
    if draws and options.get("freq_int") == "cubic":
        raise InputError("--freq-int cubic gives no spectra. Leave out --plot and --spectrum.")
    if flags.width is not None and not draws:
        raise InputError("--width has no effect without --plot or --spectrum.")
    for flag, value in (("--width", flags.width), ("--max-memory", flags.max_memory)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{flag} must be a positive number, not {value}.")
    max_memory = flags.max_memory or 0.8 * available_memory() / neighbours
    width = (flags.width or 0.3) / EV
    return Request(flags, method, options, _bases(flags.basis), states, width, max_memory)


def _bases(text: str) -> list[str]:
    names = [text] if os.path.isfile(text) else re.split(r",(?![^(]*\))", text)  # not 6-31G(d,p)
    names = [name.strip() for name in names]
    return sorted(names, key=cardinal_numbers(names).__getitem__) if len(names) > 1 else names
