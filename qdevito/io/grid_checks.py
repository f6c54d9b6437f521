"""Comparing a grid's values with its unit, and with what a velocity, a Q or a density can be."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.io.grid_reader import Reading, arrange, read_stored, unit_doubts
from qdevito.io.grids.section_samples import as_ibm
from qdevito.io.grids.stored import GridFile, GridValues
from qdevito.seismic.units import FOOT, NO_UNIT, QUANTITY_UNITS, find_unit

#: What to do with a model in time.
IN_TIME = (
    'For a velocity in two-way time, set kind = "rms" or kind = "interval-time" beside its file. Convert anything '
    "else to depth first. If it is in depth after all, set vertical = 'depth'."
)
_FASTEST_ROCK, _SLOWEST_WATER = 9000, 1400
# Values above these are beyond any doubt in the wrong unit.
_IMPOSSIBLE = {"velocity": 50_000, "density": 50_000}
_LIGHTEST_ROCK = 500
_SPEEDS = re.compile(r"(?<![A-Z])(?:K?M|FT|FEET|MET(?:ER|RE)S)(?: */ *| PER )S(?:EC(?:OND)?)?\b")
_RMS = re.compile(r"(?<![A-Z])(V_?(RMS|NMO)|(RMS|NMO|STACKING)[ _]VEL[A-Z]*)(?![A-Z])")


def read_quantity(key: str, file: GridFile) -> GridValues:
    """As `read_grid`, for a file that holds the "velocity", "q" or "density" that `key` names, in depth or in time."""
    reading = checked(key, arrange(file, read_stored(file)))
    reading.warn([*reading.findings, *reading.doubts])
    return reading.grid


def checked(key: str, reading: Reading) -> Reading:
    """`reading` as the model's array `key`, with any unit that the rest of its file implies, and any findings.

    These checks come before resampling, which would smear a bad cell into plausible ones.
    """
    if key not in QUANTITY_UNITS:
        return replace(reading, findings=(*reading.findings, *unit_doubts(reading)))
    path, values = reading.file.path, reading.array.values
    # These may explain a refusal, which would otherwise hide them.
    causes = "".join(f" Note that {finding}" for finding in reading.stored.findings)
    if reading.unit.lower() not in (*NO_UNIT, QUANTITY_UNITS[key]):
        raise InputError(f"{path} is in {reading.unit!r}, which is no unit of {key}: state the file's unit.")
    if not (valid := (values > 0) & (np.isfinite(values) | (key == "q"))).all():
        index = tuple(map(int, np.unravel_index(valid.argmin(), values.shape)))
        rule = "positive; use inf where there is no loss" if key == "q" else "positive and finite"
        raise InputError(f"{path}: {key} is {values[index]:g} at index {index}, but it must be {rule}.{causes}")
    spelt = reading.file.unit or reading.stored.unit
    if key != "q" and reading.stored.holds_traces and reading.file.dtype is None and not spelt:
        reading = replace(reading, findings=(*reading.findings, *_ibm_doubts(key, values)))
    if key in _IMPOSSIBLE and values.max() > _IMPOSSIBLE[key]:
        raise InputError(
            f"{path}: {key} reaches {values.max():g} {QUANTITY_UNITS[key]}, from values up to "
            f"{reading.stored.values.max():g} in {spelt or 'no stated unit'}. No rock has that: state the right unit."
            + causes
        )
    if key == "velocity":
        reading = reading if find_unit(spelt) else _with_implied_unit(reading)
        return replace(reading, findings=(*reading.findings, *_velocity_doubts(reading, spelt)))
    if key == "density" and 25 <= values.max() < _LIGHTEST_ROCK:
        doubt = f"density is at most {values.max():g} kg/m3, which looks like lb/ft3. State the file's unit."
        return replace(reading, findings=(*reading.findings, doubt))
    return reading


def _ibm_doubts(key: str, values: Array) -> Iterator[str]:
    """IBM floats that are read as IEEE turn the velocities and densities of rock into a few hundred."""
    low, high = as_ibm(values.min(), values.max())
    if values.max() < 650 and 950 < low <= high < _FASTEST_ROCK:
        yield (
            f"{key} runs from {values.min():g} to {values.max():g}, but would run from {low:g} to {high:g} if its "
            "samples were IBM floats. Set dtype = 'ibm' if they are, or else dtype = 'ieee'."
        )


def _with_implied_unit(reading: Reading) -> Reading:
    """Velocities without a unit, in that of the file's title or of its lengths, unless their size rules that out."""
    values, stored = reading.array.values, reading.stored
    named = {unit.factor for text in _SPEEDS.findall(stored.title.upper()) if (unit := find_unit(text))}
    lengths = {unit.factor for axis in stored.axes if (unit := find_unit(axis.unit)) and unit.si == "m"}
    factors, source = (named, "its header names ft/s") if named else (lengths, "its lengths are in feet")
    if 1000 in factors and 1 < values.max() < 20:
        return replace(reading, array=replace(reading.array, values=1000 * values), unit="m/s")
    if len(factors) > 1 and named:
        return reading
    if not (feet := [factor for factor in factors if np.isclose(factor, FOOT, rtol=1e-4)]):
        return reading
    span = f"its velocities of {values.min():g} to {values.max():g}"
    # In ft/s, most of a model is faster than water. In m/s, little of one is faster than that number.
    if values.max() <= _FASTEST_ROCK and feet[0] * np.median(values) < _SLOWEST_WATER:
        doubt = f"{source}, but {span} look like m/s, and are taken so. Set unit = 'm/s' or unit = 'ft/s'."
        return replace(reading, findings=(*reading.findings, doubt))
    doubts = [] if named else [f"{source}, so {span} are taken as ft/s. Set unit = 'ft/s' or unit = 'm/s'."]
    array = replace(reading.array, values=feet[0] * values)
    return replace(reading, array=array, unit="m/s", findings=(*reading.findings, *doubts))


def _velocity_doubts(reading: Reading, spelt: str) -> Iterator[str]:
    values, file, unit = reading.array.values, reading.file, find_unit(spelt)
    said = f" m/s, though it is given in {spelt}," if unit else ","
    if values.max() > _FASTEST_ROCK and not (file.unit and unit and unit.factor == 1):
        yield f"velocity reaches {values.max():g}{said} which looks like ft/s. State the file's unit."
    elif unit and unit.factor == FOOT and values.max() < _SLOWEST_WATER <= values.min() / FOOT:
        yield f"velocity is at most {values.max():g}{said} so its values look like m/s. Check the file's unit."
    if reading.array.in_time:
        return
    if rms := _RMS.search(reading.stored.title.upper()):
        if file.vertical is None and "INTERVAL VEL" not in reading.stored.title.upper():
            yield f"it is taken as interval velocity in depth, but it says {rms[0]!r}. {IN_TIME}"
    elif file.vertical is None and not reading.array.axes[-1].explicit and _slows_downwards(values):
        yield (
            f"velocity falls from {values[..., 0].mean():.0f} m/s at the top to {values[..., -1].mean():.0f} m/s at "
            "the bottom, so it may be upside down. Set vertical = 'elevation' if its z points up, or else vertical = "
            "'depth'."
        )


def _slows_downwards(values: Array) -> bool:
    profile = values.reshape(-1, values.shape[-1]).mean(axis=0)
    top, middle, bottom = (part.mean() for part in np.array_split(profile, 3)) if len(profile) >= 9 else (0, 0, 0)
    return bool(top >= middle >= bottom and top > 1.25 * bottom)
