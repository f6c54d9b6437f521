"""One pass over a trace file, which checks its samples and keeps its geometry."""

import zlib
from dataclasses import dataclass

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.io.segy import fields
from qdevito.io.segy.headers import Headers
from qdevito.io.segy.reader import Block, TraceFile

_ROW = np.dtype(
    [
        ("trace", np.int64),
        ("shot", np.int32),
        ("channel", np.int32),
        ("source", np.float64, 3),
        ("receiver", np.float64, 3),
        ("start_time", np.float64),
    ]
)
_ANGULAR_UNITS = (2, 3, 4)


@dataclass(frozen=True, eq=False)
class Index:
    """`rows` has one record for each live trace. The extremes and the checksum are those of the whole file."""

    file: TraceFile
    headers: Headers
    rows: Array
    intervals: list[float]
    angular: bool
    minimum: float
    maximum: float
    checksum: int

    def sample_interval(self) -> float:
        """In seconds; refused where the headers give none, or several."""
        if len(self.intervals) != 1:
            found = " and ".join(f"{interval:g} s" for interval in self.intervals[:4])
            problem = f"disagree on the sample interval: {found}" if found else "give no sample interval"
            raise InputError(f"The headers of {self.file.path} {problem}. Set headers.sample_interval, in seconds.")
        return self.intervals[0]


def scan(file: TraceFile, headers: Headers) -> Index:
    """Read a file from end to end, a block at a time."""
    rows, kept, first = np.empty(len(file), _ROW), 0, 0
    microseconds: set[int] = set()
    minimum, maximum, checksum, angular = np.inf, -np.inf, 0, False
    for block in file.blocks():
        live = block.live
        rows[kept : kept + live.sum()] = _rows(block, headers, first)[live]
        kept, first = kept + live.sum(), first + len(live)
        microseconds.update(np.unique(block.field(fields.INTERVAL)[live]).tolist())
        angular |= bool(np.isin(block.field(fields.COORDINATE_UNIT)[live], _ANGULAR_UNITS).any())
        minimum, maximum = min(minimum, float(block.samples.min())), max(maximum, float(block.samples.max()))
        checksum = zlib.crc32(block.raw.data, checksum)
    if headers.sample_interval or file.layout.exact_interval:
        intervals = [headers.sample_interval or file.layout.interval]
    else:
        intervals = sorted({file.layout.interval, *(value / 1e6 for value in microseconds)} - {0})
    return Index(file, headers, rows[:kept], intervals, angular and headers.unit is None, minimum, maximum, checksum)


def _rows(block: Block, headers: Headers, first: int) -> Array:
    rows = np.empty(len(block.raw), _ROW)
    rows["trace"] = first + np.arange(len(rows))
    rows["shot"], rows["channel"] = block.field(headers.shot), block.field(fields.CHANNEL)
    rows["source"], rows["receiver"] = headers.position(block, "source"), headers.position(block, "receiver")
    rows["start_time"] = block.start_times if headers.start_time is None else headers.start_time
    return rows


def group_shots(rows: Array) -> list[Array]:
    """The indices of each shot's rows. Traces of one number and source position are one shot, in any order."""
    if not len(rows):
        return []
    order = np.lexsort((*rows["receiver"].T[::-1], rows["channel"], *rows["source"].T[::-1], rows["shot"]))
    changes = np.diff(rows["shot"][order]) != 0
    for coordinate in rows["source"].T:
        changes |= np.diff(coordinate[order]) != 0
    return np.split(order, np.flatnonzero(changes) + 1)
