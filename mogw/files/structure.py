"""Molecular structures: XYZ as people save it, and other formats through ASE."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from mogw.errors import InputError, suggestion
from mogw.files.elements import SYMBOLS, covalent_radius
from mogw.files.foreign import foreign_format, read_foreign
from mogw.files.text import number, printable, read_lines
from mogw.units import BOHR

MOST_ATOMS = 2000
CLOSEST_ATOMS = 0.1  # Angstrom
_FARTHEST = 1e5  # Angstrom from the origin, beyond which rounding would show in the integrals
_EXAMPLES = Path(__file__).parent.parent / "examples"
_LABEL = re.compile(r"([A-Za-z]{1,2})([_:#-]?\d+[A-Za-z']?|\(\d+\))?", re.ASCII)
_ISOTOPES = {"D": "H", "T": "H"}


@dataclass(frozen=True)
class Structure:
    symbols: list[str]
    positions: np.ndarray  # Angstrom
    title: str = ""


def locate(name: str) -> Path:
    """A file, or a bundled molecule written as example:benzene."""
    if not name.startswith("example:") or Path(name).exists():
        return Path(name)
    bundled = {path.stem: path for path in _EXAMPLES.glob("*.xyz")}
    if name.removeprefix("example:") not in bundled:
        raise InputError(f"There is no {name}. The examples are: {', '.join(sorted(bundled))}.")
    return bundled[name.removeprefix("example:")]


def read_structure(path: Path, frame: int | None = None, unit: str | None = None) -> Structure:
    """`frame` counts from 1, or from -1 for the last. `unit` is "angstrom" or "bohr"."""
    lines, kind = read_lines(path), foreign_format(path)
    if kind:
        if unit is not None:
            raise InputError(f"{path} states its own unit of length. Leave --unit out.")
        frames = read_foreign(path, lines, kind, MOST_ATOMS)
        words, positions = frames[_frame_index(path, len(frames), frame)]
        symbols = [_element(word, f"{path}, atom {i}") for i, word in enumerate(words, 1)]
        structure = Structure(symbols, positions)
    else:
        spans = _frames(path, lines)
        structure = _read_frame(path, lines, *spans[_frame_index(path, len(spans), frame)])
    if unit == "bohr":
        structure = Structure(structure.symbols, structure.positions * BOHR, structure.title)
    _check(path, structure, guess_unit=unit is None and not kind)
    return structure


def _frame_index(path: Path, count: int, frame: int | None) -> int:
    if count == 0:
        raise InputError(f"{path} holds no atoms.")
    if frame is None and count > 1:
        raise InputError(f"{path} holds {count} frames. Pick one: --frame 1, or -1 for the last.")
    if frame is not None and not 1 <= abs(frame) <= count:
        raise InputError(f"{path} has no frame {frame}. Use --frame 1 to {count}.")
    return 0 if frame is None else frame - (frame > 0)


def _count(line: str) -> int | None:
    """The number of atoms, if this line is an XYZ header."""
    match = re.fullmatch(r"\s*(\d{1,18})(\s+[^\d\s.,;+-].*|[\s,;]*)", line, re.ASCII)
    return int(match[1]) if match else None


def _frames(path: Path, lines: list[str]) -> list[tuple[str, list[int]]]:
    """Each frame's title, and the indices of its rows."""
    filled = [i for i, line in enumerate(lines) if line.strip()]
    if filled and _count(lines[filled[0]]) is None:
        rows = [i for i in filled if not lines[i].lstrip().startswith("#")]
        _check_count(path, len(rows))
        return [("", rows)]
    frames: list[tuple[str, list[int]]] = []
    at = 0
    while at < len(filled):
        header = filled[at]
        count = _count(lines[header])
        if count is None:
            raise InputError(
                f"{path}, line {header + 1}: there are more rows than the "
                f"{len(frames[-1][1])} atoms announced. Correct the count, or remove the rows."
            )
        _check_count(path, count)
        at += 1 + (filled[at + 1 : at + 2] == [header + 1])
        rows, title = filled[at : at + count], "".join(lines[header + 1 : header + 2])
        if len(rows) == count - 1 and len(frames) == 0 and _is_atom(title):
            rows, title = [header + 1, *rows], ""  # saved without the title line
        elif len(rows) < count:
            raise InputError(
                f"{path}, line {header + 1}: {count} atoms are announced, but {len(rows)} rows "
                "follow the title. Correct the count, or restore the rows."
            )
        frames.append((title, rows))
        at += count
    return frames


def _check_count(path: Path, count: int) -> None:
    if not 0 < count <= MOST_ATOMS:
        raise InputError(f"{path} has {count} atoms. The limits are 1 and {MOST_ATOMS}.")


def _words(line: str) -> list[str]:
    words = line.replace(";", " ").split()
    separated_by_commas = len(words) < 4 or words[0].endswith(",")
    return line.replace(",", " ").split() if separated_by_commas and ";" not in line else words


def _is_atom(line: str) -> bool:
    words = _words(line)
    return len(words) >= 4 and None not in map(number, words[1:4])


def _read_frame(path: Path, lines: list[str], title: str, rows: list[int]) -> Structure:
    species, first = _extended_columns(path, title)
    table = [_words(lines[row]) for row in rows]
    symbols, positions = [], []
    for row, words in zip(rows, table):
        where = f"{path}, line {row + 1}"
        position = [number(word) for word in words[first : first + 3]]
        if len(position) < 3 or None in position or len(words) <= species:
            raise InputError(
                f"{where}: expected an element and three finite coordinates, "
                f"but found {printable(lines[row], 60)!r}."
            )
        symbols.append(_element(words[species], where))
        positions.append(position)
    # GAMESS and others put the nuclear charge between the symbol and the coordinates.
    charged = all(
        len(words) > 4 and number(words[4]) is not None and number(words[1]) == SYMBOLS.index(name)
        for name, words in zip(symbols, table)
    )
    if charged and "properties=" not in title.lower():
        positions = [[number(word) for word in words[2:5]] for words in table]
    return Structure(symbols, np.array(positions, float), printable(title))


def _extended_columns(path: Path, title: str) -> tuple[int, int]:
    """The columns of the element and of x, which extended XYZ may have moved."""
    try:
        pairs = dict(word.lower().partition("=")[::2] for word in shlex.split(title[:2000]))
    except ValueError:
        return 0, 1
    if "lattice" in pairs and "t" in pairs.get("pbc", "t"):
        raise InputError(f'{path} is a periodic cell. If it holds one molecule, set pbc="F F F".')
    fields, columns, start = pairs.get("properties", "").split(":"), {}, 0
    for name, width in zip(fields[::3], fields[2::3]):
        columns[name] = start
        start += int(width) if width.isdecimal() else 1
    return columns.get("species", columns.get("z", 0)), columns.get("pos", 1)


def _element(word: str, where: str) -> str:
    charge, label = number(word), _LABEL.fullmatch(word)
    if charge is not None and charge in range(1, len(SYMBOLS)):
        return SYMBOLS[int(charge)]
    symbol = label[1].capitalize() if label else word
    symbol = _ISOTOPES.get(symbol, symbol)
    if symbol not in SYMBOLS[1:]:
        hint = suggestion(word[:8], SYMBOLS[1:])
        raise InputError(f"{where}: unknown element {printable(word, 20)!r}.{hint}")
    return symbol


def _check(path: Path, structure: Structure, guess_unit: bool) -> None:
    positions = structure.positions
    _check_count(path, len(positions))
    if not abs(positions).max() < _FARTHEST:
        raise InputError(f"{path}: some coordinates are NaN, or beyond {_FARTHEST:.0f} Angstrom.")
    if len(positions) == 1:
        return
    distances, neighbours = KDTree(positions).query(positions, k=2)
    nearest = distances[:, 1].argmin()
    if distances[nearest, 1] < CLOSEST_ATOMS:
        first, second = sorted(neighbours[nearest] + 1)
        raise InputError(
            f"{path}: atoms {first} and {second} lie on top of each other. "
            "Remove one, or check the unit of length."
        )
    radii = np.array([covalent_radius(symbol) for symbol in structure.symbols])
    stretch = distances[:, 1] / (radii + radii[neighbours[:, 1]])
    if guess_unit and stretch.min() > 1.4 and 0.7 < stretch.min() * BOHR < 1.3:
        raise InputError(
            f"{path}: no two atoms are bonded, but they would be if the lengths were in Bohr. "
            "Say which: --unit bohr or --unit angstrom."
        )
