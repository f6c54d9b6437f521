"""What the headers of a SEG-Y or SU grid say of its vertical axis and its values."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qdevito.io.grids.stored import GridFile
from qdevito.io.segy import fields
from qdevito.io.segy.reader import Block
from qdevito.io.segy.samples import FORMATS
from qdevito.seismic.axes import Axis
from qdevito.seismic.units import find_unit

DOUBT = "trace headers have no agreed place for a grid's steps"
_SU_BYTES = {"d1": fields.SU_D1, "f1": fields.SU_F1, "d2": fields.SU_D2, "f2": fields.SU_F2}
_SU_BYTES |= {"ungpow": fields.SU_UNGPOW, "unscale": fields.SU_UNSCALE}
# The trace codes of depth data: that of revision 2, and that of SU.
_DEPTH_CODES = (25, 130)
_PLAIN_CODES = (-1, 0, 1, *range(11, 18), *_DEPTH_CODES)
_VALUE_UNIT, _METRES_PER_SECOND = 203, 6
_DATUM_BYTES = (41, 45, 53, 57)
_SHIFTS = {99: "a source static", 101: "a receiver static", 103: "an applied static", 105: "a lag", 107: "a lag"}
_KIND = r"(?:DOMAIN|VERTICAL AXIS|Z AXIS|Z UNITS?)[^:=]{0,15}[:=] *"
_TIME_WORDS = re.compile(
    rf"TWO[ -]?WAY[ -](TRAVEL[ -]?)?TIME|\bTWTT?\b|\bTIME[ -]DOMAIN|{_KIND}(TIME|MS)|\b(IN|VS\.?|VERSUS) TIME\b"
    r"|\bTIME (MIN|RANGE|AXIS)\b|\bZ RANGE *\(MS\)"
)
_DEPTH_WORDS = re.compile(
    rf"\bDEPTH[ -](DOMAIN|STEP|INTERVAL|INCREMENT|SAMPL\w+|MODEL|MIN|RANGE|AXIS|CONVERTED)|{_KIND}DEPTH"
    r"|\b(IN|TO|VS\.?|VERSUS) DEPTH\b|\bDZ *[=:]|SAMPL\w+ (INTERVAL|RATE)\W{1,8}[\d.]+ *(M|FT|METERS|METRES|FEET)\b"
)
_LENGTH = r"(M|FT|METERS|METRES|FEET)\b(?! */| PER)"
_LENGTH_UNIT = re.compile(rf"\b(?:UNITS?|MEASUREMENT SYSTEM) *[:=] *{_LENGTH}")
_DEPTH_STEP = re.compile(
    rf"\b(?:DZ|DEPTH (?:STEP|INTERVAL|INCREMENT)|SAMPLE (?:INTERVAL|RATE))[ :=]{{1,8}}(\d+\.?\d*) *{_LENGTH}"
)
# Templates carry these over to files in depth, so they raise a doubt and no more.
_TIME_HINTS = re.compile(r"SAMPL\w+ (INTERVAL|RATE)\W{1,8}[\d.]+ *(MS|MSEC|MILLISECONDS?)\b|\bPSTM\b|TIME MIGRAT\w+")


def su_field(block: Block, name: str) -> float:
    """One of SU's floats in the first trace header; zero in SEG-Y, and where the bytes hold something else."""
    values = block.su_float(_SU_BYTES[name])
    # A file that was stripped from SEG-Y has integers here, which make floats that change along the file.
    return 0.0 if name != "f2" and np.ptp(values) else float(values[0])


def is_depth_coded(block: Block) -> bool:
    """Whether the trace code (byte 29) says that the samples are in depth."""
    return bool(np.isin(block.kinds, _DEPTH_CODES).any())


def value_unit(block: Block) -> str:
    """The unit of the samples, where byte 203 gives one that a model can have."""
    stated = block.layout.revision and (block.field(_VALUE_UNIT) == _METRES_PER_SECOND).all()
    return "m/s" if stated else ""


def vertical_axis(block: Block, file: GridFile, findings: list[str]) -> Axis:
    """The axis along the traces. What is at odds with it is added to `findings`."""
    interval = float(block.field(fields.INTERVAL)[0] or round(block.layout.interval * 1e6, 6))
    if block.layout.exact_interval:
        interval = round(block.layout.interval * 1e6, 6)
    elif block.layout.interval and interval != (binary := round(block.layout.interval * 1e6)) and file.spacing is None:
        findings.append(
            f"its sample interval is {interval:g} in the trace headers, which is used, but {binary} in the file "
            "header. State its spacing."
        )
    sense, evidence = _sense(block, interval, findings if file.vertical is None else [])
    timed = (file.vertical or sense) == "time"
    delay = float(block.seconds(fields.DELAY)[0])
    if step := su_field(block, "d1"):
        start = su_field(block, "f1")
        if delay and not np.isclose(start, [delay, 1000 * delay]).any() and file.origin is None:
            findings.append(f"it has f1 = {start:g}, which is used, but delrt = {1000 * delay:g}. State its origin.")
        return Axis(step, start, "", sense, evidence, doubtful_start=True)
    if timed:
        return Axis(interval / 1e6 or None, delay, "" if sense == "depth" else "s", sense, evidence)
    # The interval may count millimetres, centimetres or metres; in a file in feet, these fractions of a foot.
    step = interval / 1000 if interval >= 500 else interval
    top = su_field(block, "f1") or round(1000 * delay, 9)
    axis = Axis(
        step or None,
        top if top or file.origin is None else None,
        "ft" if block.layout.feet else "m",
        "depth",
        evidence,
        rounding=0.5 / interval if interval else 0.0,
        other_steps=(interval / 1000, interval / 100, interval),
        doubt=DOUBT,
    )
    if file.spacing is None:
        findings += _against_text(block, axis)
    return axis


def _against_text(block: Block, axis: Axis) -> Iterator[str]:
    """Where the text header gives another unit of length, or another depth step, than `axis` has."""
    text = block.layout.text.upper()
    if (unit := _LENGTH_UNIT.search(text)) and find_unit(unit[1]) != find_unit(axis.unit):
        yield (
            f"its lengths are taken in {axis.unit}, by byte 3255, but its text header says {unit[0]!r}. State its "
            "spacing and origin in metres."
        )
        return
    step, readings = _DEPTH_STEP.search(text), [replace(axis, step=other) for other in axis.other_steps]
    if step and axis.step and not any(reading.has_step(float(step[1]), 2) for reading in readings):
        yield (
            f"its sample interval gives a depth step of {axis.step:g} {axis.unit}, but its text header says "
            f"{step[0]!r}. State its spacing."
        )


def _sense(block: Block, interval: float, findings: list[str]) -> tuple[str, str]:
    """Whether the headers say "time" or "depth", and in what words."""
    text = block.layout.text.upper()
    time, depth, hint = (pattern.search(text) for pattern in (_TIME_WORDS, _DEPTH_WORDS, _TIME_HINTS))
    in_depth = f"its text header says {depth[0]!r}" if depth else ""
    in_depth = "its trace code (byte 29) is that of depth" if is_depth_coded(block) else in_depth
    if time and not in_depth:
        return "time", f"its text header says {time[0]!r}"
    step = su_field(block, "d1")
    if not in_depth and np.isclose(step, interval / 1e6) and step and not 0 < abs(su_field(block, "d2")) < 1:
        return "time", f"its d1 = {step:g} is its sample interval in seconds"
    if doubt := time or (None if in_depth else hint):
        findings.append(
            f"it is taken to be in depth, but its text header says {doubt[0]!r}, so it may be in time. Set vertical = "
            "'depth' if it is in depth."
        )
    return ("depth", in_depth) if in_depth else ("", "")


def unapplied(block: Block, file: GridFile) -> Iterator[str]:
    """The fields that are set, could move a sample or change its value, and are not applied."""
    codes = block.kinds
    if (odd := ~np.isin(codes, _PLAIN_CODES)).any():
        yield (
            f"{odd.sum()} of its traces have the code {codes[odd][0]} in byte 29, so they are dead or hold something "
            "other than a column of a grid. They are used as they are."
        )
    if np.ptp(delays := 1000 * block.seconds(fields.DELAY)):
        yield (
            f"its traces start at different depths or times, from {delays.min():g} to {delays.max():g} (byte 109), but "
            "all are taken to start where the first does. Shift them to one datum."
        )
    if np.ptp(block.field(fields.INTERVAL)):
        yield "its sample interval (byte 117) changes from trace to trace, and the first is used. Resample it."
    if file.origin is None:
        for byte in _DATUM_BYTES:
            heights = fields.scaled(block.field(byte), block.field(fields.ELEVATION_SCALAR))
            if heights.any():
                yield (
                    f"byte {byte} gives elevations from {heights.min():g} to {heights.max():g}, which do not move its "
                    "traces. If their depths count from that level, state its origin, whose z is minus the elevation."
                )
                break
        for byte, name in _SHIFTS.items():
            if block.field(byte).any():
                yield f"byte {byte} gives {name}, which does not move its traces. If it should, state its origin."
    for name in ("ungpow", "unscale"):
        if su_field(block, name) not in (0, 1):
            yield f"it has {name} = {su_field(block, name):g}, so its values are compressed. That is not undone."
    if not FORMATS[block.layout.code].is_integer and block.field(fields.WEIGHTING).any():
        yield "byte 169 gives a trace weighting, which is not applied to floats. If it should be, rescale its values."
    if block.layout.revision and file.unit is None:
        if (code := block.field(_VALUE_UNIT)[0]) not in (0, _METRES_PER_SECOND):
            yield f"byte 203 gives its values the unit code {code}, which is not applied. State its unit."
        if block.field(205)[0] * 10.0 ** np.clip(block.field(209)[0], -30, 30) not in (0, 1):
            yield "bytes 205 to 210 give a transduction constant, which is not applied to its values. State its unit."
