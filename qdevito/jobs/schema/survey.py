"""The [survey] table."""

import math
from typing import Literal, Self, TypeAlias

from pydantic import model_validator

from qdevito.jobs.schema.table import Count, File, Number, Positive, Table

#: The keys that the headers of recorded traces replace.
GEOMETRY_KEYS = ("sources", "receivers", "duration", "sample_interval")
MOST_POINTS = 10_000_000


class DirectArrivalTable(Table):
    """A wavelet estimated from the direct arrival of the recorded traces."""

    velocity: Positive
    """Of the direct wave (m/s)."""
    length: Positive
    """Of the wavelet (s)."""
    start_time: Number | None = None
    """Of the wavelet (s). For zero-phase data, give minus half the `length`. Default: 0."""
    max_offset: Positive | None = None
    """The farthest trace to use (m)."""


class WaveletTable(Table):
    """The source time function: a formula, a file, or an estimate from the data."""

    type: Literal["ricker", "gaussian_derivative", "ormsby", "file", "direct"] = "ricker"
    """`gaussian_derivative` is the integral of `ricker`; `direct` is estimated from the direct arrival."""
    frequency: Number | None = None
    """For `ricker` and `gaussian_derivative`: the peak frequency (Hz)."""
    corners: list[Number] | None = None
    """For `ormsby`: the four corners (Hz) of its trapezoid spectrum, such as `[6, 10, 50, 65]`."""
    delay: Number | None = None
    """The time (s) of a formula's centre; 0 is zero phase. Default: 1.5 periods, or 0 for `ormsby`."""
    file: File | None = None
    """For `file`: CSV of time and amplitude or of amplitude alone, .npy, or one trace of SEG-Y or SU. Times may be
    negative."""
    sample_interval: Positive | None = None
    """For `file`: in seconds, where the file does not state it."""
    velocity: Positive | None = None
    """For `direct`: the direct wave's velocity (m/s)."""
    length: Positive | None = None
    """For `direct`: the wavelet's length (s)."""
    start_time: Number | None = None
    """For `direct`: where the wavelet begins (s). For zero-phase data, give minus half the `length`. Default: 0."""
    max_offset: Positive | None = None
    """For `direct`: the farthest trace to use (m)."""

    @property
    def kind(self) -> str:
        """`type`, which `file` or `corners` implies."""
        if "type" in self.model_fields_set:
            return self.type
        if self.file:
            return "file"
        return self.type if self.corners is None else "ormsby"

    @model_validator(mode="after")
    def _check(self) -> Self:
        keys = {
            "ormsby": (["corners"], ["delay"]),
            "file": (["file"], ["sample_interval"]),
            "direct": (["velocity", "length"], ["start_time", "max_offset"]),
        }
        needed, optional = keys.get(self.kind, (["frequency"], ["delay"]))
        self.require(needed, f"type = {self.kind!r}")
        self.forbid(self.given("type", *optional, *needed), f"to type = {self.kind!r}")
        return self


class PatternTable(Table):
    """A line or a grid of points. In a grid, the first direction varies fastest."""

    start: list[Number]
    """The first point (m)."""
    step: list[Number] | list[list[Number]]
    """From one point to the next (m). In a grid, the spacing along each axis, or one vector for each direction."""
    count: Count | list[Count]
    """One number for a line; for a grid, one for each direction, such as `[nx, ny]`."""

    @property
    def directions(self) -> list[tuple[list[float], int]]:
        """The step vector and the number of points along each direction."""
        counts = self.count if isinstance(self.count, list) else [self.count]
        vectors = [step for step in self.step if isinstance(step, list)]
        steps = [step for step in self.step if not isinstance(step, list)]
        if not vectors and len(counts) == 1:
            vectors = [steps]
        elif not vectors:
            if any(steps[len(counts) :]):
                raise ValueError(f"step = {self.step} moves along an axis for which count has no number.")
            steps = steps[: len(counts)]
            vectors = [[step * (n == axis) for n in range(len(self.start))] for axis, step in enumerate(steps)]
        if not counts or len(vectors) != len(counts):
            raise ValueError(f"step gives {len(vectors)} directions, but count gives {len(counts)}.")
        return list(zip(vectors, counts, strict=True))

    @model_validator(mode="after")
    def _check(self) -> Self:
        for step, count in self.directions:
            if len(step) != len(self.start):
                raise ValueError(f"start has {len(self.start)} coordinates, so step = {step} needs as many.")
            if count > 1 and not any(step):
                raise ValueError(f"step = {self.step} puts {count} points in one place.")
        if (total := math.prod(count for _, count in self.directions)) > MOST_POINTS:
            raise ValueError(f"count = {self.count} makes {total:,} points; the limit is {MOST_POINTS:,}.")
        return self


class HeadersTable(Table):
    """Where the files of `data` keep their geometry, if not where the SEG-Y standard puts it. Bytes count from 1."""

    shot: int | None = None
    """The byte of the shot number. Default: 9."""
    source_x: int | None = None
    """The byte of the source's x or easting. Default: 73."""
    source_y: int | None = None
    """The byte of the source's y or northing. Default: 77."""
    receiver_x: int | None = None
    """The byte of the receiver's x or easting. Default: 81."""
    receiver_y: int | None = None
    """The byte of the receiver's y or northing. Default: 85."""
    source_depth: int | list[int] | None = None
    """The bytes whose values add up to the depth; a negative byte subtracts. Default: `[49, -45]`."""
    receiver_depth: int | list[int] | None = None
    """The same; 41 suits a file that holds depths in place of elevations. Default: -41."""
    datum: Number | None = None
    """The elevation (m) of z = 0, which is added to every depth. Default: 0."""
    coordinate_scalar: Number | None = None
    """Replaces byte 71: a positive scalar multiplies, and a negative one divides."""
    elevation_scalar: Number | None = None
    """Replaces byte 69."""
    unit: Literal["m", "ft"] | None = None
    """Of lengths, in place of the file's word."""
    sample_interval: Number | None = None
    """In seconds, in place of the file's."""
    start_time: Number | None = None
    """The time (s) of every first sample, in place of the recording delay and the lag times."""
    format: int | None = None
    """The code of the sample format, in place of byte 3225: 1 for IBM floats, 5 for IEEE floats, and so on."""
    ignore: int | list[int] | None = None
    """The bytes of fields that are wrong or hold something else, such as `[37, 103]`. They are taken as zero."""
    weighting: bool | None = None
    """Whether to apply the trace weighting of byte 169. Default: to integer samples only."""
    polarity: int | None = None
    """Replaces byte 3257: a rise in pressure or an upward motion is negative (1) or positive (2) in the file."""
    positive_static: Literal["later", "earlier"] | None = None
    """Undoes the applied static of byte 103, given the way that a positive one moved the events."""
    offset_sign: int | None = None
    """Where the receivers' coordinates are unset, their x is the source's plus (1) or minus (-1) byte 37."""


class FrameTable(Table):
    """The model's axes on the map."""

    origin: list[Number] | None = None
    """The easting and northing (m) of x = y = 0. Default: `[0, 0]`."""
    azimuth: Number | None = None
    """The direction of x, in degrees clockwise from north; y points to its left. Default: 90."""


Points: TypeAlias = list[list[Number]] | list[Number] | File | PatternTable


class SurveyTable(Table):
    """The acquisition. Points are [x, z] or [x, y, z], in metres."""

    wavelet: File | WaveletTable | None = None
    """The source time function, which modelling needs. Default for `migrate` and `invert`: a flat, zero-phase one over
    the data's band."""
    sources: Points | None = None
    """One point for each shot: a list, a CSV or .npy file, or a line or grid."""
    receivers: Points | None = None
    """The same for receivers."""
    spread: Literal["fixed", "moving", "moving-clipped"] = "fixed"
    """A moving spread takes the x and y of `receivers` as offsets from each source, and their z as it stands.
    `moving-clipped` also drops the receivers that fall beyond the model's sides."""
    duration: Number | None = None
    """The time (s) of the last sample."""
    sample_interval: Number | None = None
    """The time (s) between samples."""
    start_time: Number | None = None
    """The time (s) of the first sample. Default: 0."""
    source_type: str | None = None
    """`pressure`, or a force: `force_x`, `force_y`, `force_z`. Default: `pressure`, or what qdevito wrote in `data`."""
    receiver_type: str | None = None
    """`pressure`, or particle motion along an axis, such as `velocity_z` or `acceleration_x`. It picks the traces of
    that component from `data`. Default: what byte 29 of `data` says, else `pressure`."""
    data: File | list[File] | None = None
    """Recorded traces, in SEG-Y or SU; wildcards are expanded. Their headers replace the keys from `sources` to
    `start_time`. A .npy file of (traces, samples) has no headers, and takes its geometry from those keys."""
    headers: HeadersTable | None = None
    """How to read the headers of `data`."""
    frame: Literal["line"] | FrameTable | None = None
    """Moves `data` from map coordinates into the model's. `line` projects it onto the straight line that fits best."""
    outside: Literal["refuse", "drop", "extend"] = "refuse"
    """What becomes of stations beyond the model: `drop` leaves out their traces, and `extend` pads the model with its
    edge values until it holds them."""

    @property
    def spelt_out(self) -> bool:
        """Whether the keys give a geometry, whatever `data` may hold."""
        return set(GEOMETRY_KEYS) <= self.model_fields_set

    @property
    def has_headers(self) -> bool:
        """Whether `data` brings its own geometry."""
        return self.data is not None and not (isinstance(self.data, str) and self.data.lower().endswith(".npy"))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.has_headers:
            self.require(GEOMETRY_KEYS, "without data in SEG-Y or SU, the survey")
            self.forbid(("headers", "frame"), "without data in SEG-Y or SU")
        if self.outside == "extend" and self.spread == "moving-clipped":
            raise ValueError('outside = "extend" keeps the receivers that spread = "moving-clipped" drops: choose one.')
        return self
