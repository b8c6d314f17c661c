"""Basis sets by name, or from a file in NWChem's or Gaussian's format.

PySCF's own parser hands what it cannot read to `eval`, so it is never shown a user's file.
"""

import os
import re
import warnings
from pathlib import Path
from typing import Any

from pyscf import gto

from mogw.errors import InputError, suggestion
from mogw.files.text import number, printable, read_lines

_SHELLS = {letter: [momentum] for momentum, letter in enumerate("SPDFGHIK")} | {
    "SP": [0, 1],
    "L": [0, 1],
}
_NAME = re.compile(r"[\w+*(), -]+(@(\d+[a-z])+)?", re.ASCII)


def element_of(label: str) -> str:
    """The element of a PySCF atom label such as C1 or GHOST-H."""
    return gto.elements._std_symbol_without_ghost(label)


def named_basis(name: str | os.PathLike[str], element: str) -> list[Any]:
    """The shells of one element, as numbers."""
    if os.path.isfile(name):
        shells = read_basis_file(Path(name)).get(element)
        if not shells:
            raise InputError(f"The basis file {name} has no functions for {element}. Add them.")
        return shells
    name = str(name)
    stem = re.sub(r"^unc-?|@.*", "", name, flags=re.IGNORECASE)
    if not _NAME.fullmatch(name) or os.path.isfile(stem) or os.path.isfile(name[3:].split("@")[0]):
        raise InputError(f"The basis {printable(name)!r} is neither a known name nor a file.")
    try:
        with warnings.catch_warnings(action="ignore"):
            return gto.format_basis({element: name})[element]
    except (RuntimeError, KeyError, ValueError, AssertionError, OSError):
        if gto.basis._format_basis_name(stem) in gto.basis.ALIAS:
            raise InputError(
                f"The basis {name!r} has no functions for {element}. The def2 sets reach radon."
            ) from None
        hint = suggestion(gto.basis._format_basis_name(name), gto.basis.ALIAS)
        raise InputError(f"Unknown basis {name!r}.{hint}") from None


def read_basis_file(path: Path) -> dict[str, list[Any]]:
    basis: dict[str, list[Any]] = {}
    element, filling, scale = None, list[list[Any]](), 1.0
    for line_number, line in enumerate(read_lines(path), 1):
        words = re.split(r"[#!]", line)[0].upper().split()
        values = [number(word) for word in words]
        where = f"{path}, line {line_number}"
        if not words or words[0] in ("BASIS", "END", "****"):
            continue
        symbol = words[0].lstrip("-").capitalize()
        if words[0] == "ECP" or words[0].endswith("-ECP"):
            raise InputError(f"{where}: core potentials are not read from a file. Use a def2 set.")
        if len(words) == 2 and symbol in gto.ELEMENTS and words[1] == "0":  # Gaussian's element
            element = symbol
        elif len(words) == 2 and symbol in gto.ELEMENTS and words[1] in _SHELLS:  # NWChem's shell
            filling, scale = [[momentum] for momentum in _SHELLS[words[1]]], 1.0
            basis.setdefault(symbol, []).extend(filling)
        elif element and words[0] in _SHELLS and len(words) > 2 and values[2]:  # Gaussian's shell
            filling, scale = [[momentum] for momentum in _SHELLS[words[0]]], values[2] ** 2
            basis.setdefault(element, []).extend(filling)
        elif not _add_primitive(filling, values, scale):
            raise InputError(
                f"{where}: cannot read {printable(line, 60)!r}. "
                "A basis file must be in NWChem's or Gaussian's format, with plain numbers."
            )
    if any(len(shell) == 1 for shells in basis.values() for shell in shells):
        raise InputError(f"{path}: a shell has no exponents. The file may have been cut short.")
    return basis


def _add_primitive(shells: list[list[Any]], values: list[Any], scale: float) -> bool:
    """Add an exponent with its coefficients to one shell, or to both of an SP pair, if valid."""
    if not shells or None in values or len(values) < 2 or values[0] <= 0:
        return False
    columns = [[value] for value in values[1:]] if len(shells) == 2 else [values[1:]]
    ragged = len(shells[0]) > 1 and len(shells[0][1]) != len(columns[0]) + 1
    if ragged or len(columns) != len(shells):
        return False
    for shell, coefficients in zip(shells, columns):
        shell.append([values[0] * scale, *coefficients])
    return True
