"""Every option, declared once. The declarations drive validation, flags, logs and the manual."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from mogw.algorithms.catalogue import CATALOGUE, algorithm
from mogw.errors import InputError, suggestion
from mogw.units import EV

if TYPE_CHECKING:
    from mogw.algorithms.kinds import Algorithm, Compression, FrequencyTreatment, ProductKind

METHODS = ("G0W0", "EVGW", "QSGW")
_LOOPS = ("EVGW", "QSGW")
DEFAULT_TOL = 1e-3 / EV


@dataclass(frozen=True)
class Kind:
    """The values that an option takes."""

    description: str
    accepts: Callable[[Any], bool]
    parse: Callable[[str], Any] | None  # for the command line; None for a switch
    choices: tuple[str, ...] = ()


def _one_of(*choices: str) -> Kind:
    description = "one of " + ", ".join(map(repr, choices))
    return Kind(
        description, lambda value: isinstance(value, str) and value in choices, str, choices
    )


def _is_number(value: Any, kind: type = Real) -> bool:
    return not isinstance(value, bool) and isinstance(value, kind) and math.isfinite(value)  # type: ignore[arg-type]


def _whole(least: int, most: float = math.inf) -> Kind:
    description = f"a whole number from {least}" + (f" to {most}" if most < math.inf else " up")
    return Kind(description, lambda n: _is_number(n, Integral) and least <= n <= most, int)


_POSITIVE = Kind("a positive number", lambda x: _is_number(x) and x > 0, float)
_NOT_NEGATIVE = Kind("zero or a positive number", lambda x: _is_number(x) and x >= 0, float)
_SWITCH = Kind("True or False", lambda x: getattr(x, "ndim", 0) == 0 and x in (True, False), None)
_PATH = Kind("a file name", lambda x: isinstance(x, str | os.PathLike) and x != "", str)


def _option(default: Any, kind: Kind, meaning: str, methods: tuple[str, ...] = METHODS) -> Any:
    return field(default=default, metadata={"kind": kind, "meaning": meaning, "methods": methods})


@dataclass(frozen=True)
class Settings:
    product_basis: str = _option(
        "ri", _one_of(*CATALOGUE["product_basis"]), "the basis for products of orbitals"
    )
    freq_int: str = _option(
        "auto",
        _one_of(*CATALOGUE["freq_int"]),
        "how the frequency integral is done",
    )
    tol: float = _option(DEFAULT_TOL, _POSITIVE, "the numerical accuracy wanted of a level")
    npoles: int = _option(6, _whole(1, 12), "poles in each multipole fit")
    compression: str | None = _option(
        None,
        _one_of(*CATALOGUE["compression"]),
        "a smaller basis for the screening",
        ("G0W0",),
    )
    n_eig: int | None = _option(
        None, _whole(1), "the size of the compressed basis, which else follows tol", ("G0W0",)
    )
    empty_cutoff: float | None = _option(
        None,
        _POSITIVE,
        "drop the empty states above this energy, and extrapolate in 1/E",
        ("G0W0",),
    )
    qpe_linearized: bool = _option(
        False, _SWITCH, "take one Newton step instead of solving for the level", ("G0W0",)
    )
    gw_density: bool = _option(
        False, _SWITCH, "take Hartree and exchange from the GW density matrix", ("G0W0",)
    )
    solvent_response: bool = _option(False, _SWITCH, "let a PCM solvent's electrons screen too")
    spin_orbit: bool = _option(False, _SWITCH, "split the levels by spin-orbit coupling")
    W0: bool = _option(False, _SWITCH, "keep the screening of the mean field", ("EVGW",))
    mode: str = _option(
        "a", _one_of("a", "b", "srg"), "how the self-energy is made static", ("QSGW",)
    )
    srg_flow: float = _option(500.0, _POSITIVE, "the SRG flow parameter, in Hartree^-2", ("QSGW",))
    broadening: float = _option(
        0.5, _NOT_NEGATIVE, "the slope of a level's broadening with its depth", _LOOPS
    )
    conv_tol: float = _option(
        1e-5, _POSITIVE, "the largest change of the potential at convergence", _LOOPS
    )
    max_cycle: int = _option(50, _whole(1), "the most cycles in one run", _LOOPS)
    diis_space: int = _option(10, _whole(0), "cycles that DIIS remembers; 0 turns it off", _LOOPS)
    chkfile: str | None = _option(None, _PATH, "the HDF5 file that each cycle is saved to", _LOOPS)
    load_chkfile: bool = _option(False, _SWITCH, "go on from chkfile", _LOOPS)

    @property
    def products(self) -> "ProductKind":
        return algorithm("product_basis", self.product_basis)

    @property
    def frequencies(self) -> "FrequencyTreatment":
        return algorithm("freq_int", self.freq_int)

    @property
    def compressor(self) -> "Compression | None":
        return None if self.compression is None else algorithm("compression", self.compression)

    @property
    def algorithms(self) -> "list[Algorithm]":
        return [one for one in (self.frequencies, self.compressor, self.products) if one]


@dataclass(frozen=True)
class BSESettings:
    nstates: int = _option(5, _whole(1), "the excitations wanted", ("BSE",))
    singlet: bool = _option(True, _SWITCH, "singlets, or else triplets", ("BSE",))
    tda: bool = _option(False, _SWITCH, "the Tamm-Dancoff approximation", ("BSE",))
    screening: str = _option(
        "gw", _one_of("gw", "quasiparticle", "mean_field"), "the energies in W", ("BSE",)
    )
    level_window: float | None = _option(
        None, _POSITIVE, "how far from the gap missing levels are computed", ("BSE",)
    )
    tol: float = _option(DEFAULT_TOL, _POSITIVE, "the accuracy wanted of the solver", ("BSE",))
    max_cycle: int = _option(60, _whole(1), "the most cycles of the solver", ("BSE",))


@dataclass(frozen=True)
class RPASettings:
    tol: float = _option(1e-5, _POSITIVE, "the accuracy wanted of the energy", ("RPA",))


_SETTINGS: dict[str, Any] = dict.fromkeys(METHODS, Settings) | {
    "BSE": BSESettings,
    "RPA": RPASettings,
}


def declared(method: str) -> dict[str, Any]:
    """The dataclass fields of the options that `method` has."""
    return {i.name: i for i in fields(_SETTINGS[method]) if method in i.metadata["methods"]}


def refuse_unknown(method: str, name: str, known: set[str]) -> None:
    if name in known:
        return
    owners = [other for other in _SETTINGS if name in declared(other)]
    hint = f" It belongs to {' and '.join(owners)}." if owners else suggestion(name, known)
    raise InputError(f"{method} has no option {name!r}.{hint}")


def checked_settings(method: str, values: dict[str, Any], complete: bool = True) -> Any:
    for name, option in declared(method).items():
        value, kind = values[name], option.metadata["kind"]
        if not (value is None and option.default is None or kind.accepts(value)):
            hint = suggestion(value, kind.choices)
            raise InputError(f"{name} must be {kind.description}, not {value!r}.{hint}")
    settings = _SETTINGS[method](**{name: values[name] for name in declared(method)})
    if method not in METHODS:
        return settings
    if complete:
        _refuse_idle_options(settings)
    _refuse_combinations(method, settings)
    return settings


def _refuse_idle_options(chosen: Settings) -> None:
    used = {name for one in chosen.algorithms for name in one.options}
    needs = {
        "npoles": ("npoles" in used, "freq_int='multipole'"),
        "n_eig": ("n_eig" in used, "a compression, such as 'eigenpotentials'"),
        "srg_flow": (chosen.mode == "srg", "mode='srg'"),
        "broadening": (chosen.mode != "srg", "mode='a' or 'b'"),
        "load_chkfile": (chosen.chkfile is not None, "a chkfile"),
    }
    for name, (met, need) in needs.items():
        if not met and getattr(chosen, name) != getattr(Settings, name):
            raise InputError(f"{name} has no effect without {need}. Set that, or leave {name} out.")


def _refuse_combinations(method: str, chosen: Settings) -> None:
    treatment = chosen.frequencies
    plain = (
        chosen.products.symmetric and treatment.sums_over_empty_states and treatment.gives_spectra
    )
    for name in ("solvent_response", "spin_orbit"):
        if getattr(chosen, name) and (not plain or chosen.compression or chosen.empty_cutoff):
            raise InputError(
                f"{name} needs the whole of a symmetric product basis, and all empty states. "
                "Leave product_basis, freq_int, compression and empty_cutoff at their defaults."
            )
    for one in chosen.algorithms:
        if conflict := one.conflict(method, chosen):
            raise InputError(
                f"{conflict.reason}. The nearest choice that works is {conflict.nearest}."
            )
