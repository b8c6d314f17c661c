"""Structure formats other than XYZ, read by ASE.

Only the readers named here are used: ASE would otherwise guess, and some of its others evaluate
what they read.
"""

import io
import re
import warnings
from pathlib import Path

import numpy as np

from mogw.errors import InputError
from mogw.files.text import printable

_FORMATS = {
    ".mol": "mol",
    ".sdf": "sdf",
    ".pdb": "proteindatabank",
    ".com": "gaussian-in",
    ".gjf": "gaussian-in",
    ".coord": "turbomole",
    ".tmol": "turbomole",
    "coord": "turbomole",
}
_LINES_PER_ATOM = 25  # room for bonds, remarks and a few frames


def foreign_format(path: Path) -> str | None:
    return _FORMATS.get((path.suffix or path.name).lower())


def read_foreign(
    path: Path, lines: list[str], kind: str, most_atoms: int
) -> list[tuple[list[str], np.ndarray]]:
    """The symbols and positions, in Angstrom, of each frame."""
    if len(lines) > _LINES_PER_ATOM * most_atoms:
        raise InputError(
            f"{path} is longer than the limit of {_LINES_PER_ATOM * most_atoms} lines."
        )
    try:
        import ase.io
    except ImportError:
        raise InputError(f"Reading {path} needs ASE: install mogw's extra 'formats'.") from None
    text = "\n".join(lines)
    if kind == "gaussian-in" and re.search(r"units?\s*[=(]+\s*(au|bohr)", text, re.IGNORECASE):
        raise InputError(f"{path} is in Bohr. Save its atoms as XYZ, and pass --unit bohr.")
    if kind in ("mol", "sdf") and len(lines) > 1 and lines[1][20:22] == "2D":
        raise InputError(f"{path} is a 2D drawing. Generate 3D coordinates, with hydrogens.")
    records = re.split(r"^\$\$\$\$.*\n?", text, flags=re.MULTILINE) if kind == "sdf" else [text]
    try:
        with warnings.catch_warnings(action="ignore"):
            frames = [
                atoms
                for record in filter(str.strip, records)
                for atoms in ase.io.read(io.StringIO(record), index=":", format=kind)
                if len(atoms)
            ]
    except Exception as error:  # each reader fails in ways of its own
        reason = printable(str(error)) or type(error).__name__
        raise InputError(f"{path} is not a valid {kind} file: {reason}") from None
    # A PDB file names a cell even for one molecule.
    if kind != "proteindatabank" and any(atoms.pbc.any() for atoms in frames):
        raise InputError(f"{path} is a periodic cell, and only molecules are supported.")
    return [(atoms.get_chemical_symbols(), atoms.get_positions()) for atoms in frames]
