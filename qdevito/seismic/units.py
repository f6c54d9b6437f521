"""The units that files and labelled arrays state, and their SI values."""

import math
import re
import unicodedata
from typing import NamedTuple

import numpy as np

from qdevito.arrays import Array

FOOT = 0.3048


class Unit(NamedTuple):
    """A value in this unit, times `factor`, is in the unit `si`."""

    factor: float
    si: str


FAMILIES: dict[str, dict[str, float]] = {
    "m": {"m": 1, "km": 1000, "cm": 0.01, "mm": 0.001, "ft": FOOT, "kft": 1000 * FOOT, "usft": 1200 / 3937},
    "s": {"s": 1, "ms": 1e-3, "us": 1e-6},
    "m/s": {"m/s": 1, "km/s": 1000, "ft/s": FOOT, "kft/s": 1000 * FOOT, "m/ms": 1000, "cm/s": 0.01},
    "s/m": {"s/m": 1, "s/km": 1e-3, "ms/m": 1e-3, "s/ft": 1 / FOOT, "us/m": 1e-6, "us/ft": 1e-6 / FOOT},
    "s2/m2": {"s2/m2": 1, "s2/km2": 1e-6, "s2/ft2": FOOT**-2},
    "kg/m3": {"kg/m3": 1, "g/cm3": 1000, "t/m3": 1000, "lb/ft3": 0.45359237 / FOOT**3},
    "1": {"1": 1, "%": 0.01},
    "1/q": {"1/q": 1},
    "rad": {"rad": 1, "deg": math.pi / 180},
}
UNITS = {name: Unit(factor, si) for si, family in FAMILIES.items() for name, factor in family.items()}
_SPELLINGS = {
    "m": "met(er|re)s?",
    "km": "kilomet(er|re)s?",
    "ft": "f|feet|foot",
    "usft": "ft_?us|us_?survey_?f(oot|eet)",
    "s": "secs?|seconds?",
    "ms": "msec|milliseconds?",
    "us": "usec|microseconds?",
    "g": "gm|gr",
    "kg": "k",
    "cm3": "cc|c3",
    "1": "fraction|frac|dec",
    "%": "percent|pu",
    "rad": "radians?",
    "deg": "degrees?|°",
}
#: The unit of each of a model's own arrays.
QUANTITY_UNITS = {"velocity": "m/s", "q": "1", "density": "kg/m3"}
#: What is written, in lower case, where there is no unit.
NO_UNIT = ("", "-", "none", "dimensionless", "unitless")
# The units that hold a power of velocity or Q: that power, and the unit of the result.
POWERS = {"s/m": (-1, "m/s"), "s2/m2": (-2, "m/s"), "1/q": (-1, "1")}


def find_unit(text: str) -> Unit | None:
    """The unit that `text` spells, as "km/s", "G/CC", "µs/ft" or "m s-1" do; None if it is not known."""
    text = unicodedata.normalize("NFKC", text).lower().replace("μ", "u").replace("−", "-")
    text = re.sub(r"\^|\*\*", "", text).strip().replace(" per ", "/")
    text = re.sub(r"[ .·*]+([a-z]+)-(?:1|(\d))$", r"/\1\2", text).replace(" ", "")
    parts = [
        next((name for name, pattern in _SPELLINGS.items() if re.fullmatch(pattern, part)), part)
        for part in text.split("/")
    ]
    return UNITS.get("1" if text == "v/v" else "/".join(parts))


def to_si(values: Array, unit: Unit) -> tuple[Array, str]:
    """`values` in SI units, and that unit. Slowness and squared slowness become velocity, and 1/Q becomes Q."""
    values = values if unit.factor == 1 else values * unit.factor
    if unit.si not in POWERS:
        return values, unit.si
    power, result = POWERS[unit.si]
    with np.errstate(divide="ignore"):
        return np.where(values < 0, -1, 1).astype(values.dtype) * np.abs(values) ** (1 / power), result
