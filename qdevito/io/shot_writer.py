"""Writing shots, one gather at a time."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError, warn
from qdevito.io.files import PathLike, atomic_output, check_writable, output_suffix
from qdevito.io.npy import write_npy
from qdevito.io.segy import fields
from qdevito.io.segy.layout import SEGY_SUFFIXES
from qdevito.io.segy.writer import LARGEST_LONG, TraceWriter
from qdevito.seismic import Survey
from qdevito.seismic.survey import RECEIVER_TYPES

SHOT_SUFFIXES = (*SEGY_SUFFIXES, ".su", ".npy")
_TEXT = (
    "SHOT GATHERS WRITTEN BY QDEVITO. LENGTHS IN METRES, IEEE FLOAT32 SAMPLES",
    "SHOT: BYTE 9. CHANNEL: 13. OFFSET: 37",
    "SOURCE X, Y: 73, 77. RECEIVER X, Y: 81, 85. THEIR SCALAR: 71",
    "SOURCE DEPTH: 49 MINUS 45. RECEIVER DEPTH: MINUS 41. THEIR SCALAR: 69",
    "TIME OF THE FIRST SAMPLE IN MS: 109. ITS SCALAR: 215",
)
# The trace identification code of each axis of motion, and the unit code of each quantity.
_KINDS, _UNITS = {None: 1, "z": 12, "y": 13, "x": 14}, {"pressure": 0, "velocity": 6, "acceleration": 7}
# Positions that the headers round by more than this (m) draw a warning.
_ROUNDING = 0.0051


def check_shots_output(path: PathLike, survey: Survey) -> None:
    """Refuse, before any work, an output that `write_shots` could not write."""
    traces = sum(map(len, survey.receivers))
    if output_suffix(path, SHOT_SUFFIXES, "shots") == ".npy":
        check_writable(path, 4 * traces * survey.samples)
    else:
        check_writable(path, _Geometry(Path(path), survey).writer.size(traces))


def write_shots(path: PathLike, survey: Survey, gathers: Iterable[ArrayLike]) -> None:
    """Write one array (receivers, samples) for each shot: to SEG-Y or SU, or to .npy as (traces, samples)."""
    check_shots_output(path, survey)
    path, checked = Path(path), _checked(path, survey, gathers)
    if path.suffix.lower() == ".npy":
        with atomic_output(path) as temporary:
            write_npy(temporary, (sum(map(len, survey.receivers)), survey.samples), "<f4", checked)
        return
    geometry = _Geometry(path, survey)
    if geometry.rounding > _ROUNDING:
        warn(f"{path}: its 32-bit headers round the positions by up to {geometry.rounding:.2g} m. Move the origin.")
    if geometry.writer.is_su and (lost := _unsaid_in_su(survey)):
        warn(f"{path}: SU cannot say what the source or the motion is. Read it with {' and '.join(lost)}.")
    text = [*_TEXT, f"SOURCE: {survey.source_type}. RECEIVERS: {survey.receiver_type}".upper()]
    blocks = ((geometry.of_shot(shot), traces) for shot, traces in enumerate(checked))
    geometry.writer.write(blocks, text, fold=max(map(len, survey.receivers)))


def _unsaid_in_su(survey: Survey) -> list[str]:
    lost = [] if survey.source_type == "pressure" else [f"source_type = {survey.source_type!r}"]
    if RECEIVER_TYPES[survey.receiver_type].quantity == "acceleration":
        lost.append(f"receiver_type = {survey.receiver_type!r}")
    return lost


def _checked(path: PathLike, survey: Survey, gathers: Iterable[ArrayLike]) -> Iterator[Array]:
    count = 0
    for count, gather in enumerate(gathers, 1):
        if count > len(survey):
            break
        with np.errstate(over="ignore"):
            traces, expected = np.asarray(gather, np.float32), (len(survey.receivers[count - 1]), survey.samples)
        if traces.shape != expected:
            raise InputError(f"{path} was not written: shot {count - 1} has shape {traces.shape}, not {expected}.")
        if not np.isfinite(traces).all():
            raise InputError(f"{path} was not written: shot {count - 1} holds NaN or infinity.")
        yield traces
    if count != len(survey):
        given = "more" if count > len(survey) else count
        raise InputError(f"{path} was not written: the survey has {len(survey)} shots, but there are {given} gathers.")


class _Geometry:
    """The trace headers of a survey. Making one checks that its values fit."""

    def __init__(self, path: Path, survey: Survey) -> None:
        self.survey = survey
        self.writer = TraceWriter(path, survey.samples, survey.sample_interval)
        spreads = {id(spread): spread for spread in survey.receivers}
        points = np.concatenate([survey.sources, *spreads.values()])
        self.plan, self.depth = self.writer.length_divisor(points[:, :-1]), self.writer.length_divisor(points[:, -1])
        divisors = np.array([*[self.plan] * (points.shape[1] - 1), self.depth])
        self.rounding = float(np.abs(np.rint(points * divisors) / divisors - points).max())
        receiver = RECEIVER_TYPES[survey.receiver_type]
        self.common = self.writer.delay_fields(survey.start_time) | {
            fields.COORDINATE_SCALAR: -self.plan if self.plan > 1 else 1,
            fields.ELEVATION_SCALAR: -self.depth if self.depth > 1 else 1,
            fields.COORDINATE_UNIT: 1,
            fields.TRACE_KIND: _KINDS[receiver.axis],
            fields.SAMPLE_UNIT: _UNITS[receiver.quantity],
        }
        if np.linalg.norm(np.ptp(points, axis=0)) > LARGEST_LONG:
            raise InputError(f"{path}: the survey's offsets do not fit a 32-bit header field. Check its units.")

    def of_shot(self, shot: int) -> dict[int, ArrayLike]:
        """The header fields of one gather."""
        source, receivers = self.survey.sources[shot], self.survey.receivers[shot]
        if len(source) == 2:
            source, receivers = np.insert(source, 1, 0), np.insert(receivers, 1, 0, axis=1)
        east, north, _ = (receivers - source).T
        middle = (source + receivers) / 2
        return self.common | {
            fields.SHOT: shot + 1,
            fields.SOURCE_POINT: shot + 1,
            fields.CHANNEL: 1 + np.arange(len(receivers)),
            fields.OFFSET: np.copysign(np.hypot(east, north), east),
            fields.RECEIVER_ELEVATION: -receivers[:, 2] * self.depth,
            fields.SOURCE_ELEVATION: max(0, -source[2]) * self.depth,
            fields.SOURCE_DEPTH: max(0, source[2]) * self.depth,
            fields.SOURCE_X: source[0] * self.plan,
            fields.SOURCE_Y: source[1] * self.plan,
            fields.RECEIVER_X: receivers[:, 0] * self.plan,
            fields.RECEIVER_Y: receivers[:, 1] * self.plan,
            fields.CDP_X: middle[:, 0] * self.plan,
            fields.CDP_Y: middle[:, 1] * self.plan,
        }
