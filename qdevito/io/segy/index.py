"""One pass over a trace file, which checks its samples and keeps its geometry."""

import zlib
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.io.segy import fields
from qdevito.io.segy.guess import doubt_format
from qdevito.io.segy.headers import Headers
from qdevito.io.segy.reader import Block, TraceFile
from qdevito.io.segy.tally import Tally
from qdevito.seismic.grid import POSITION_TOLERANCE, Grid
from qdevito.seismic.stations import group_points

_ROW = np.dtype(
    [
        ("trace", np.int64),
        ("shot", np.int64),
        ("channel", np.int32),
        ("kind", np.int16),
        ("source", np.float64, 3),
        ("receiver", np.float64, 3),
        ("offset", np.float32),
        ("start_time", np.float64),
        ("lag_a", np.float32),
        ("lag_b", np.float32),
        ("gain", np.float32),
    ]
)
# With no model to go by, the cell (m) of an ordinary one.
_USUAL_CELL = 5.0


@dataclass(frozen=True, eq=False)
class Index:
    """`rows` has one record for each live trace. The extremes and the checksum are those of the whole file.

    `tally` has the range of every header field, and `format_doubt` says how the samples belie the format code.
    """

    file: TraceFile
    headers: Headers
    rows: Array
    intervals: list[float]
    tally: Tally
    format_doubt: str | None
    minimum: float
    maximum: float
    checksum: int

    @property
    def precision(self) -> Array:
        """The coarsest step (m) in which the headers state x, y and z."""
        return np.array([self.tally.span(key).high for key in ("step across", "step across", "step down")])

    def only(self, kinds: Collection[int]) -> "Index":
        """The index of the traces that have these identification codes."""
        chosen = np.isin(self.rows["kind"], list(kinds))
        return replace(self, rows=self.rows if chosen.all() else self.rows[chosen], tally=self.tally.only(kinds))

    def sample_interval(self) -> float:
        """In seconds; refused where the headers give none, or several."""
        if len(self.intervals) != 1:
            found = " and ".join(f"{interval:g} s" for interval in self.intervals[:4])
            problem = f"disagree on the sample interval: {found}" if found else "give no sample interval"
            raise InputError(f"The headers of {self.file.path} {problem}. Set headers.sample_interval, in seconds.")
        return self.intervals[0]


def scan(file: TraceFile, headers: Headers) -> Index:
    """Read a file from end to end, a block at a time."""
    rows, kept, first, tally = np.empty(len(file), _ROW), 0, 0, Tally()
    seconds: set[float] = set()
    minimum, maximum, checksum = np.inf, -np.inf, 0
    doubt = doubt_format(file) if headers.format is None else None
    try:
        for block in file.blocks():
            live = block.live
            rows[kept : kept + live.sum()] = _rows(block, headers, first)[live]
            kept, first = kept + live.sum(), first + len(live)
            tally.add(block, headers)
            seconds.update(np.unique(_intervals(block)[live]).tolist())
            minimum, maximum = min(minimum, float(block.samples.min())), max(maximum, float(block.samples.max()))
            checksum = zlib.crc32(block.raw.data, checksum)
    except InputError:
        if doubt:  # Samples in another format decode to NaN and infinity.
            raise InputError(f"{file.path}: {doubt}") from None
        raise
    intervals = [headers.sample_interval] if headers.sample_interval else _distinct_intervals(file, seconds)
    return Index(file, headers, rows[:kept], intervals, tally, doubt, minimum, maximum, checksum)


def _rows(block: Block, headers: Headers, first: int) -> Array:
    rows = np.empty(len(block.raw), _ROW)
    rows["trace"], rows["kind"] = first + np.arange(len(rows)), block.kinds
    rows["shot"], rows["channel"] = headers.shot_numbers(block), block.field(fields.CHANNEL)
    rows["source"], rows["receiver"] = headers.position(block, "source"), headers.position(block, "receiver")
    rows["start_time"] = block.start_times if headers.start_time is None else headers.start_time
    rows["lag_a"], rows["lag_b"] = block.seconds(fields.LAG_A), block.seconds(fields.LAG_B)
    if headers.positive_static:
        rows["start_time"] += block.seconds(fields.APPLIED_STATIC) * (-1 if headers.positive_static == "later" else 1)
    with np.errstate(over="ignore"):
        rows["offset"], rows["gain"] = headers.offsets(block), _transduction(block)
    return rows


def _transduction(block: Block) -> Array:
    """What the samples are multiplied by to be in the transduction units; without such, to be in volts and not mV."""
    mantissas, exponents = block.field(fields.TRANSDUCTION), block.field(fields.TRANSDUCTION_EXPONENT)
    millivolts = np.where(block.field(fields.SAMPLE_UNIT) == 3, 1e-3, 1)
    return np.where(mantissas != 0, mantissas * 10.0 ** np.clip(exponents, -99, 99), millivolts)


def _intervals(block: Block) -> Array:
    """Each trace's own sample interval (s); zero where it states none."""
    whole, extended = block.field(fields.INTERVAL) / 1e6, block.override(fields.INTERVAL) / 1e6
    d1 = block.su_float(fields.SU_D1)
    # SU's d1 stands in for dt, or holds the fraction of a microsecond that dt cannot.
    refines = (d1 > 0) & (d1 < 0.1) & ((whole == 0) | (np.abs(d1 - whole) < 0.999e-6))
    return np.where(extended > 0, extended, np.where(refines, d1, whole))


def _distinct_intervals(file: TraceFile, seconds: set[float]) -> list[float]:
    """The sample intervals that the headers give, without those that are only another's rounding."""
    layout = file.layout
    found = {layout.interval, *seconds} - {0}
    fractional = {interval for interval in found if abs(1e6 * interval - round(1e6 * interval)) > 1e-6}
    if layout.exact_interval and fractional <= {layout.interval}:
        return [layout.interval]
    return sorted(i for i in found if i in fractional or all(abs(i - exact) > 0.999e-6 for exact in fractional))


def merge_sources(rows: Array, precision: Array, grid: Grid | None) -> None:
    """Give one source position, their mean, to traces of one shot number whose positions differ by survey error.

    That is a fifth of a cell, or two of the headers' steps in `precision` (m). Positions that share a channel or a
    receiver are two shots, however near, and are left apart.
    """
    tolerance = 2 * np.maximum(precision, POSITION_TOLERANCE * (min(grid.spacing) if grid else _USUAL_CELL))
    order = np.argsort(rows["shot"], kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(rows["shot"][order])) + 1):
        sources = rows["source"][members]
        if not np.ptp(sources, axis=0).any():
            continue
        labels = group_points(sources, tolerance)
        for group in np.split(members[np.argsort(labels, kind="stable")], np.cumsum(np.bincount(labels))[:-1]):
            if np.ptp(rows["source"][group], axis=0).any() and _is_one_record(rows[group]):
                rows["source"][group] = rows["source"][group].mean(axis=0)


def _is_one_record(rows: Array) -> bool:
    channels = rows["channel"][rows["channel"] != 0]
    return len(np.unique(channels)) == len(channels) and len(np.unique(rows["receiver"], axis=0)) == len(rows)


def group_shots(rows: Array) -> list[Array]:
    """The indices of each shot's rows. Traces of one number and source position are one shot, in any order."""
    if not len(rows):
        return []
    order = np.lexsort((*rows["receiver"].T[::-1], rows["channel"], *rows["source"].T[::-1], rows["shot"]))
    changes = np.diff(rows["shot"][order]) != 0
    for coordinate in rows["source"].T:
        changes |= np.diff(coordinate[order]) != 0
    return np.split(order, np.flatnonzero(changes) + 1)
