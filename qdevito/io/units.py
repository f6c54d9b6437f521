"""The units that files state, and their SI values."""

import re
import unicodedata
from typing import NamedTuple

from qdevito.errors import InputError, suggest

FOOT = 0.3048


class Unit(NamedTuple):
    """A value in this unit, times `factor`, is in the unit `si`."""

    factor: float
    si: str


_FAMILIES: dict[str, dict[str, float]] = {
    "m": {"m": 1, "km": 1000, "cm": 0.01, "mm": 0.001, "ft": FOOT, "kft": 1000 * FOOT},
    "s": {"s": 1, "ms": 1e-3, "us": 1e-6},
    "m/s": {"m/s": 1, "km/s": 1000, "ft/s": FOOT, "kft/s": 1000 * FOOT},
    "s/m": {"s/m": 1, "s/km": 1e-3, "us/m": 1e-6, "us/ft": 1e-6 / FOOT},
    "s2/m2": {"s2/m2": 1, "s2/km2": 1e-6},
    "kg/m3": {"kg/m3": 1, "g/cm3": 1000},
    "1": {"1": 1, "%": 0.01},
    "1/q": {"1/q": 1},
}
_UNITS = {name: Unit(factor, si) for si, family in _FAMILIES.items() for name, factor in family.items()}
_SPELLINGS = {
    "m": "met(er|re)s?",
    "km": "kilomet(er|re)s?",
    "ft": "f|feet|foot",
    "s": "sec|seconds?",
    "ms": "msec|milliseconds?",
    "us": "usec|microseconds?",
    "g": "gm|gr",
    "kg": "k",
    "cm3": "cc|c3",
    "1": "fraction|frac|dec",
    "%": "percent|pu",
}


def find_unit(text: str) -> Unit | None:
    """The unit that `text` spells, as "km/s", "G/CC", "µs/ft" or "m s-1" do; None if it is not known."""
    text = unicodedata.normalize("NFKC", text).lower().replace("μ", "u").replace("−", "-")
    text = re.sub(r"\^|\*\*", "", text).strip()
    text = re.sub(r"[ .·*]+([a-z]+)-(?:1|(\d))$", r"/\1\2", text).replace(" ", "")
    parts = [
        next((name for name, pattern in _SPELLINGS.items() if re.fullmatch(pattern, part)), part)
        for part in text.split("/")
    ]
    return _UNITS.get("1" if text == "v/v" else "/".join(parts))


def require_unit(where: str, text: str) -> Unit:
    """The unit that `text` spells; `where` names its file or key in the error."""
    if (unit := find_unit(text)) is None:
        raise InputError(f"{where}: the unit {text!r} is not known. {suggest(text, _UNITS)}")
    return unit


def factor_to(si: str, where: str, text: str) -> float:
    """The factor from the unit `text` to `si`, which it must measure. No unit at all is taken as `si`."""
    unit = find_unit(text or si)
    if unit is None or unit.si != si:
        raise InputError(f"{where} is in {text!r}: give it in one of {', '.join(_FAMILIES[si])}.")
    return unit.factor
