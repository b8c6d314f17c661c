"""--states: from words such as homo-2:lumo+2 to orbital indices."""

import re

from mogw.errors import InputError

_LEVEL = re.compile(r"(homo|lumo)([+-]\d{1,6})?|(\d{1,6})", re.ASCII)


def orbitals_named(text: str, occupied: int, core: int, total: int) -> list[int]:
    """For one spin. A range ends where the orbitals do."""
    named = {"all": (0, total), "core": (0, core), "valence": (core, occupied + 1)}
    chosen: set[int] = set()
    for part in text.lower().replace(" ", "").split(","):
        if part in named:
            start, stop = named[part]
        else:
            first, colon, last = part.partition(":")
            start, stop = _index(first, occupied), _index(last if colon else first, occupied) + 1
        chosen.update(range(max(start, 0), min(stop, total)))
    return sorted(chosen)


def _index(word: str, occupied: int) -> int:
    level = _LEVEL.fullmatch(word)
    if not level:
        raise InputError(
            f"--states cannot read {word!r}. Use a range such as homo-2:lumo+2, a list such as "
            "homo,lumo, orbital numbers from 0, or valence, core or all."
        )
    return int(level[3]) if level[3] else occupied - (level[1] == "homo") + int(level[2] or 0)
