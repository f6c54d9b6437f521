"""Turning an array so that x and y rise and z points down, and comparing its grid with the one that the user states."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.seismic.axes import Axis
from qdevito.seismic.grid import AXIS_NAMES
from qdevito.seismic.units import FOOT, find_unit

# No seismic trace is sampled as coarsely as this (s), and few models as coarsely as this (m).
_LONGEST_INTERVAL, _WIDEST_CELL = 0.5, 2500.0
_COUNTS = "its axes have no unit, and their steps of 1 may only count cells"


class SenseKeys(NamedTuple):
    """What the user sets to say that the vertical axis is a depth, or an elevation."""

    depth: str
    elevation: str


FILE_KEYS = SenseKeys("vertical = 'depth'", "vertical = 'elevation'")
LABEL_KEYS = SenseKeys("the axis's attribute positive = 'down'", "the axis's attribute positive = 'up'")


@dataclass(frozen=True, eq=False)
class Oriented:
    """`values` as (x, z) or (x, y, z), with rising `axes` in metres; the last is in seconds if it is time.

    `turned` names the axes that were reversed. `findings` are sentences for the user, without the array's name.
    """

    values: Array
    axes: tuple[Axis, ...]
    turned: str
    findings: tuple[str, ...]

    @property
    def in_time(self) -> bool:
        """Whether the vertical axis is time."""
        return bool(self.axes) and self.axes[-1].sense == "time"

    @property
    def steps(self) -> tuple[float | None, ...]:
        """The step of each axis, where it has one."""
        return tuple(None if axis.flaw else axis.step for axis in self.axes)


def orient(
    values: Array,
    own: Mapping[str, Axis],
    *,
    spacing: Sequence[float] | None = None,
    origin: Sequence[float] | None = None,
    vertical: str | None = None,
    expected: Sequence[float] | None = None,
    keys: SenseKeys = FILE_KEYS,
) -> Oriented:
    """Combine what an array says of itself with what the user states of it, which wins.

    Args:
        values: As (x, z) or (x, y, z), each axis running either way.
        own: What the array says of these axes, by name.
        spacing: The stated steps. With a negative one, `origin` is that of the first point as it is stored.
        origin: The stated position of the first point.
        vertical: What the user says that the last axis measures.
        expected: Steps that choose between the readings of a doubtful axis, if `spacing` is not stated.
        keys: What the findings tell the user to set.
    """
    names, findings = AXIS_NAMES.get(values.ndim, ""), list[str]()
    axes = [own.get(name, Axis()) for name in names]
    if not axes:
        return Oriented(values, (), "", ())
    axes[-1] = _choose_sense(axes[-1], values.shape[-1], vertical, keys, findings)
    hints = spacing or (expected if expected and len(expected) == len(axes) else None)
    axes = [
        _in_si(name, axis, axes, count, abs(hints[i]) if hints else None)
        for i, (name, axis, count) in enumerate(zip(names, axes, values.shape, strict=True))
    ]
    found, turned = [], ""
    for i, (name, axis, count) in enumerate(zip(names, axes, values.shape, strict=True)):
        backwards = (axis.step or 1) < 0
        found.append(_rising(axis, count, backwards))
        if spacing and spacing[i] < 0:
            if origin is None:
                raise InputError(
                    f"spacing = {list(spacing)}: give positive distances in metres, or with a negative step give "
                    "the origin of the first point as it is stored."
                )
            if axis.step is not None and not backwards:
                findings.append(f"its {name} rises, but spacing = {list(spacing)} says that it falls, and is used.")
            backwards = True
            stated = _rising(Axis(spacing[i], origin[i], sense=axis.sense), count, backwards)
            origin = [*origin[:i], float(stated.start or 0), *origin[i + 1 :]]
        if backwards != (axis.sense == "elevation"):
            values, turned = np.flip(values, i), turned + name
    steps = None if spacing is None else [abs(step) for step in spacing]
    findings += _differences(found, values.shape, steps, origin)
    for i, axis in enumerate(found):
        found[i] = replace(axis, doubtful_start=axis.doubtful_start or bool(axis.doubt))
        if steps:
            found[i] = replace(found[i], step=steps[i], doubt="", flaw="", rounding=0.0)
        if origin:
            found[i] = replace(found[i], start=origin[i], doubtful_start=False)
    return Oriented(values, tuple(found), turned, tuple(findings))


def listed(numbers: Sequence[float | None]) -> str:
    """Numbers for a message, with ? for those that are not known."""
    return "[" + ", ".join("?" if n is None else repr(float(f"{n:.10g}")) for n in numbers) + "]"


def _choose_sense(axis: Axis, count: int, vertical: str | None, keys: SenseKeys, findings: list[str]) -> Axis:
    """The vertical axis, with the sense that the user states, or else the one that it shows."""
    unit = find_unit(axis.unit)
    timed, measured = bool(unit and unit.si == "s"), bool(unit and unit.si == "m")
    if timed and axis.sense != "time":
        axis = replace(axis, sense="time", evidence=f"its vertical axis is in {axis.unit}")
    if vertical == "time":
        if measured or axis.sense in ("depth", "elevation"):
            says = f"its vertical axis is in {axis.unit}" if measured else axis.evidence
            findings.append(f"it is read as two-way time, as asked, but {says}. Check that it is not in depth.")
        axis = replace(axis, sense="time", unit="" if measured else axis.unit, evidence="vertical = 'time' is set")
        return _forwards(axis)
    if axis.sense == "time":
        too_long = timed and unit is not None and abs(axis.step or 0) * unit.factor >= _LONGEST_INTERVAL
        if vertical is None and not (measured or too_long):
            return _forwards(axis)
        if vertical is None:
            findings.append(
                f"{axis.evidence}, but its step of {axis.step} {axis.unit} cannot be a time, so it is taken as depth. "
                f"Set {keys.depth} if it is."
            )
        if timed:
            axis = replace(axis, unit="", doubt=f"its vertical axis is said to be in {axis.unit}")
        axis = replace(axis, sense="")
    if vertical:
        return replace(axis, sense=vertical)
    if axis.step is None or axis.start is None or axis.sense == "elevation" or axis.explicit:
        return axis
    low, high = sorted((axis.start, axis.start + axis.step * (count - 1)))
    # Some programs label an axis "depth" and count it negative downwards. One that rises may lie above the datum.
    if low + high < 0 and (axis.step < 0 or not axis.sense):
        findings.append(
            f"its z runs from {low:g} to {high:g}, so it is taken to point up, and is turned over. "
            f"Set {keys.elevation} if it does, or {keys.depth} if the grid lies above z = 0."
        )
        return replace(axis, sense="elevation")
    return axis


def _forwards(axis: Axis) -> Axis:
    """A time axis counted forwards. Some programs count two-way time negative downwards, as they do depth."""
    if axis.step is not None and axis.start is not None and axis.step < 0 and axis.start <= 0:
        return replace(axis, step=-axis.step, start=abs(axis.start))
    return axis


def _in_si(name: str, axis: Axis, axes: Sequence[Axis], count: int, expected: float | None) -> Axis:
    """`axis` in metres or seconds. Of its possible readings, the one that has the `expected` step is taken."""
    si = "s" if axis.sense == "time" else "m"
    unit = find_unit(axis.unit)
    if axis.unit and (unit is None or unit.si != si):
        flaw = f"its axis {name} is in {axis.unit!r}, which is no unit of {'time' if si == 's' else 'length'}"
        return replace(axis, start=None, unit=si, flaw=flaw) if axis.step else replace(axis, start=None, unit=si)
    factor, doubt = (unit.factor, "") if unit else _guess_unit(name, axis, axes)
    if unit and unit.factor == 1000 and abs(axis.step or 0) * factor >= _WIDEST_CELL:
        doubt = f"steps of {abs(axis.step or 0):g} {axis.unit} look like metres"
    axis = replace(axis, doubt=axis.doubt or doubt)
    if expected is not None and axis.step is not None:
        factors = [factor, *((1.0, 1000.0, FOOT, 1e-3) if doubt else () if unit else (FOOT,))]
        for reading in (_scaled(replace(axis, step=s), f) for s in (axis.step, *axis.other_steps) for f in factors):
            if reading.has_step(expected, count):
                return replace(reading, unit=si)
        if doubt == _COUNTS and axis.step > 0 and axis.start in (0, 1):
            return replace(axis, step=None, start=None, unit=si, doubt="")
    return replace(_scaled(axis, factor), unit=si)


def _guess_unit(name: str, axis: Axis, axes: Sequence[Axis]) -> tuple[float, str]:
    """The factor to SI of an axis without a unit, and the doubt that it leaves."""
    if axis.step is None:
        return 1.0, ""
    step = abs(axis.step)
    if axis.sense == "time":
        return (1e-3, "its time axis has no unit, and its step looks like ms") if step >= 0.1 else (1.0, "")
    others = [other for other in axes if other is not axis and other.step is not None and other.sense != "time"]
    for other in others:
        unit = find_unit(other.unit)
        if unit and unit.si == "m" and 1 / 30 < step / abs(other.step or 1) < 30:
            borrowed = f"its axis {name} has no unit, so that of the other, {other.unit}, is used"
            return unit.factor, "" if unit.factor == 1 else borrowed
    steps = [step] + [abs(other.step or 0) for other in others if not other.unit]
    if set(steps) == {1.0}:
        return 1.0, _COUNTS
    if (min(steps) < 0.1 and max(steps) < 1) or max(steps) < 0.5 or step < 0.02:
        return 1000.0, "its axes have no unit, and their steps look like km"
    return 1.0, ""


def _scaled(axis: Axis, factor: float) -> Axis:
    if factor == 1:
        return axis
    step, start = (None if number is None else _tidy(factor * number) for number in (axis.step, axis.start))
    return replace(axis, step=step, start=start, slack=factor * axis.slack)


def _rising(axis: Axis, count: int, backwards: bool) -> Axis:
    """`axis` as it is once its coordinate rises and, if it was an elevation, is a depth."""
    upward = axis.sense == "elevation"
    if not (backwards or upward):
        return axis
    if axis.step is None or axis.start is None:
        return replace(axis, step=axis.step and abs(axis.step), start=None)
    ends = np.array([axis.start, axis.start + axis.step * (count - 1)])
    return replace(axis, step=abs(axis.step), start=_tidy((-ends if upward else ends).min()))


def _tidy(number: float) -> float:
    """Without the round-off of a change of unit or direction."""
    return round(float(f"{number:.13g}"), 9) + 0.0


def _differences(
    axes: Sequence[Axis], shape: Sequence[int], spacing: Sequence[float] | None, origin: Sequence[float] | None
) -> Iterator[str]:
    if spacing:
        for axis in axes:
            if axis.flaw:
                yield f"{axis.flaw}. Its points are taken as evenly spaced, at spacing = {listed(spacing)}."
        steps = [None if axis.flaw else axis.step for axis in axes]
        if any(own and not a.has_step(s, n) for own, a, s, n in zip(steps, axes, spacing, shape, strict=True)):
            yield (
                f"its own steps are {listed(steps)}, but spacing = {listed(spacing)} is stated for it, and is used. "
                "If its own are right, leave out that spacing."
            )
    if origin and any(a.start is not None and not a.has_start(s) for a, s in zip(axes, origin, strict=True)):
        yield (
            f"its own first point is {listed([axis.start for axis in axes])}, but origin = {listed(origin)} is stated "
            "for it, and is used. If its own is right, leave out that origin."
        )
