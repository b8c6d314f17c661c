"""The second line of an XYZ file, which may state a cell, columns, a unit, a charge and a spin."""

import re

from mogw.files import atoms
from mogw.files.atoms import Line
from mogw.files.text import number
from mogw.units import BOHR

_PAIR = re.compile(
    r"""(?<![\w-])([a-z][\w-]*)"?\s*(=|:\s)\s*("[^"]*"|'[^']*'|\[[^=]*\]|[^\s,;]+)"""
)
_UNITS = {"bohr": BOHR, "au": BOHR, "a.u.": BOHR, "angstrom": 1.0, "ang": 1.0}
_CHARGE = ("charge", "total_charge", "net_charge", "chrg")
_MULTIPLICITY = ("multiplicity", "spin_multiplicity", "mult")
_UNPAIRED = ("uhf", "unpaired", "unpaired_electrons")


class Title:
    def __init__(self, line: Line) -> None:
        self._line, found = line, _PAIR.findall(line[1][:5000].lower())
        self._pairs = {key: value.strip("\"' ") for key, _, value in found}
        # In prose, "charge: unknown" is no statement.
        for key, sign, _ in found:
            if sign != "=" and number(self._pairs.get(key, "")) is None:
                self._pairs.pop(key, None)
        if "lattice" in self._pairs and re.search("[t1]", self._pairs.get("pbc", "t")):
            raise atoms.periodic(line[0], ' If it holds one molecule, set pbc="F F F".')
        self.unit = _UNITS.get(self._pairs.get("units", self._pairs.get("unit", "")))
        fields, start = self._pairs.get("properties", "").split(":"), 0
        self.columns: dict[str, int] = {}
        for name, width in zip(fields[::3], fields[2::3]):
            self.columns[name] = start
            start += int(width) if width.isdecimal() else 1

    def electrons(
        self, symbols: list[str], table: list[list[str]]
    ) -> tuple[int | None, int | None, list[str]]:
        """The charge, the unpaired electrons, and notes on how they were read."""
        nuclear = sum(map(atoms.nuclear_charge, symbols))
        if bare := re.fullmatch(r"([+-]?\d)[\s,]+([1-9])", self._line[1]):
            given, unpaired = atoms.charge_and_spin(bare.groups(), self._line)
            if (nuclear - given - unpaired) % 2 == 0:
                return given, unpaired, ["The title is read as a charge and a multiplicity."]
        charge = self._whole(_CHARGE)
        if charge is None:
            charge = self._column_sum("initial_charges", table)
        if (multiplicity := self._whole(_MULTIPLICITY)) is not None:
            return charge, atoms.charge_and_spin(["0", str(multiplicity)], self._line)[1], []
        if (spin := self._whole(_UNPAIRED)) is not None or "spin" not in self._pairs:
            moment = self._column_sum("initial_magmoms", table)
            return charge, moment and abs(moment) if spin is None else spin, []
        return charge, *self._spin(nuclear - (charge or 0))

    def _spin(self, electrons: int) -> tuple[int, list[str]]:
        """Data sets write 2S, 2S + 1 or S under this key. The number of electrons tells which."""
        value = number(self._pairs["spin"])
        if value is not None and value > 0 and value % 1 == 0.5:
            return int(2 * value), []
        whole = abs(atoms.integer(self._pairs["spin"], self._line, "the spin"))
        if not whole or (electrons - whole) % 2 == 0:
            return whole, [f"spin={whole} is read as the number of unpaired electrons."] * (
                whole > 0
            )
        return whole - 1, [f"spin={whole} is read as a multiplicity."]

    def _whole(self, keys: tuple[str, ...]) -> int | None:
        key = next((key for key in keys if key in self._pairs), None)
        return None if key is None else atoms.integer(self._pairs[key], self._line, key)

    def _column_sum(self, name: str, table: list[list[str]]) -> int | None:
        if name not in self.columns:
            return None
        at = self.columns[name]
        return atoms.whole_sum([number("".join(words[at : at + 1])) or 0.0 for words in table])
