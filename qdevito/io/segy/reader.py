"""Reading the traces of a SEG-Y or SU file, a few at a time."""

import os
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.io.files import PathLike, existing_file
from qdevito.io.segy import fields
from qdevito.io.segy.layout import Layout, Run, find_layout
from qdevito.io.segy.samples import FORMATS, decode

_BLOCK_BYTES = 1 << 21
# Dead and dummy traces; time break, uphole, sweep, timing, water break and gun signatures; vibrator signals; tables of
# time, depth and velocity; gravity, electric and magnetic fields, and rotation.
_NOT_SEISMIC = (*range(2, 11), *range(18, 25), *range(26, 42))
# Revision 2 adds this to the code of a trace that was interpolated.
_INTERPOLATED = 16384
# With an N beyond these, the weight 2^-N takes any count out of the range of float32.
_LEAST_WEIGHTING, _LARGEST_WEIGHTING = -127, 180


@dataclass(frozen=True)
class Block:
    """Successive traces: their bytes as stored, one to a row, and their `samples`."""

    layout: Layout
    raw: Array
    samples: Array

    def field(self, byte: int) -> Array:
        """One integer field of every trace header, as stored."""
        values = fields.get(self.raw, byte, self.layout.order)
        return np.zeros_like(values) if byte in self.layout.ignored else values

    def extension(self, byte: int, kind: str = "f8") -> Array:
        """One field of the extension header, whose bytes count from 241; zero where there is none."""
        if not self.layout.extended or byte in self.layout.ignored:
            return np.zeros(len(self.raw), kind)
        values = fields.get_as(self.raw, byte, self.layout.order + kind).astype(kind)
        return np.where(np.isfinite(values), values, 0)

    def override(self, byte: int) -> Array:
        """What the extension header gives in place of the field at `byte`; zero where it gives nothing."""
        if byte in fields.OVERRIDES and byte not in self.layout.ignored:
            return self.extension(fields.OVERRIDES[byte])
        return np.zeros(len(self.raw))

    def su_float(self, byte: int) -> Array:
        """One of SU's own fields, such as d1. It is zero in SEG-Y, and where an integer of SEG-Y's was left in it."""
        if self.layout.revision is not None or byte in self.layout.ignored:
            return np.zeros(len(self.raw))
        with np.errstate(invalid="ignore"):
            values = fields.get_as(self.raw, byte, self.layout.order + "f4").astype(np.float64)
        values[~((np.abs(values) > 1e-7) & (np.abs(values) < 1e8))] = 0
        # The shortest decimal of each float32 is the number that was typed: 0.004, and not 0.00400000019.
        distinct, places = np.unique(values, return_inverse=True)
        return np.asarray(distinct.astype(np.float32).astype(str).astype(np.float64)[places])

    def seconds(self, byte: int) -> Array:
        """One of the fields in milliseconds, with its scalar, in seconds."""
        scalars = self.field(fields.TIME_SCALAR)
        # SU and revision 0 leave these bytes unassigned.
        assigned = np.isin(np.abs(scalars), fields.SCALARS) & (self.layout.revision is not None)
        return fields.scaled(self.field(byte), np.where(assigned, scalars, 0)) / 1000

    @property
    def kinds(self) -> Array:
        """Each trace's identification code."""
        codes = self.field(fields.TRACE_KIND)
        return np.where(codes > _INTERPOLATED, codes - _INTERPOLATED, codes)

    @property
    def live(self) -> Array:
        """Which traces are neither dead nor auxiliary."""
        return ~np.isin(self.kinds, _NOT_SEISMIC)

    @property
    def start_times(self) -> Array:
        """The time (s) of each trace's first sample: the recording delay, or SU's f1 if that is unset or rounds it."""
        delays, first = self.seconds(fields.DELAY), self.su_float(fields.SU_F1)
        return np.where((first != 0) & ((delays == 0) | (np.abs(first - delays) < 0.001)), first, delays)


class TraceFile:
    """A SEG-Y or SU file. It holds no handle, so threads can share it and it can be pickled.

    Args:
        path: The file.
        code: The sample format, in place of the file's.
        ignored: The bytes of header fields that are to be taken as zero.
        weighted: Whether to apply the trace weighting of byte 169. By default, only integer samples get it.
    """

    def __init__(
        self, path: PathLike, code: int | None = None, ignored: Collection[int] = (), weighted: bool | None = None
    ) -> None:
        self.path = existing_file(path).absolute()
        self._stamp = _stamp(self.path.stat())
        self.layout = find_layout(self.path, code, ignored)
        self.weighted = FORMATS[self.layout.code].is_integer if weighted is None else weighted
        #: Samples in the longest trace; shorter ones are padded with zeros.
        self.samples = max(run.samples for run in self.layout.runs)
        self.dtype = FORMATS[self.layout.code].dtype

    def __len__(self) -> int:
        return sum(run.traces for run in self.layout.runs)

    def blocks(self) -> Iterator[Block]:
        """Every trace, in file order. NaN and infinity are refused, except in dead traces, where they become zero."""
        first = 0
        for run in self.layout.runs:
            size = self.layout.trace_size(run.samples)
            step = max(1, _BLOCK_BYTES // self.layout.trace_size(self.samples))
            for start in range(0, run.traces, step):
                raw = self._bytes([run.offset + start * size], min(step, run.traces - start) * size).reshape(-1, size)
                block = Block(self.layout, raw, self._decode(raw))
                self._check(block, run, first + start)
                yield block
            first += run.traces

    def read(self, traces: Array) -> Array:
        """The samples of the `traces` with these indices."""
        runs = np.array(self.layout.runs)
        firsts = np.cumsum(runs[:, 1]) - runs[:, 1]
        run_indices = np.searchsorted(firsts, traces, "right") - 1
        result = np.empty((len(traces), self.samples), self.dtype)
        for run_index in np.unique(run_indices):
            run, chosen = self.layout.runs[run_index], run_indices == run_index
            size = self.layout.trace_size(run.samples)
            offsets = run.offset + (traces[chosen] - firsts[run_index]) * size
            result[chosen] = self._decode(self._bytes(offsets.tolist(), size))
        return result

    def worker_check(self, threads: int) -> Callable[[], None]:
        """What a worker of a cluster must pass to read these traces."""
        return self._require_readable

    def _require_readable(self) -> None:
        self._bytes([0], 1)

    def stored(self, count: int) -> Block:
        """Up to `count` traces from all over the longest run, with their samples as undecoded bytes."""
        run = max(self.layout.runs, key=lambda run: run.traces)
        size = self.layout.trace_size(run.samples)
        count = max(1, min(count, run.traces, _BLOCK_BYTES // size))
        raw = self._bytes((run.offset + size * np.linspace(0, run.traces - 1, count).astype(int)).tolist(), size)
        return Block(self.layout, raw, raw[:, self.layout.header_size :])

    def _bytes(self, offsets: list[int], size: int) -> Array:
        raw = np.empty((len(offsets), size), np.uint8)
        try:
            with self.path.open("rb") as file:
                intact = _stamp(os.fstat(file.fileno())) == self._stamp
                for offset, row in zip(offsets, raw, strict=True):
                    file.seek(offset)
                    intact &= file.readinto(row.data) == size
        except OSError as error:
            raise InputError(f"{self.path} cannot be read: {error.strerror}. Every worker needs this path.") from None
        if not intact:
            raise InputError(f"{self.path} has changed since it was opened: read it again.")
        return raw

    def _decode(self, raw: Array) -> Array:
        samples = decode(raw[:, self.layout.header_size :], self.layout.code, self.layout.order)
        if self.weighted:
            samples = self._weigh(Block(self.layout, raw, samples))
        missing = self.samples - samples.shape[1]
        return np.pad(samples, ((0, 0), (0, missing))) if missing else samples

    def _weigh(self, block: Block) -> Array:
        powers = block.field(fields.WEIGHTING) * block.live
        if not powers.any():
            return block.samples
        powers *= block.samples.any(axis=1)
        if powers.min() < _LEAST_WEIGHTING or powers.max() > _LARGEST_WEIGHTING:
            raise InputError(
                f"{self.path} gives the trace weighting {powers[np.abs(powers).argmax()]} at byte 169, which cannot be "
                "the N of a weight 2^-N. To leave the samples as they are, set headers.weighting = false."
            )
        with np.errstate(over="ignore"):  # The check for infinity names the trace.
            return np.asarray(np.ldexp(block.samples, -powers[:, None].astype(np.int32)))

    def _check(self, block: Block, run: Run, first: int) -> None:
        stated = block.field(fields.SAMPLES)
        odd = (stated != run.samples) & (stated != 0) & block.live
        if odd.any() and stated[0] == run.samples and not self.layout.fixed_length:
            raise InputError(
                f"{self.path}: trace {first + odd.argmax() + 1} claims {stated[odd.argmax()]} samples, but the others "
                f"have {run.samples}. The file is damaged: copy or export it again."
            )
        if not (finite := np.isfinite(block.samples)).all():
            bad = ~finite.all(axis=1) & block.live
            if bad.any():
                raise InputError(
                    f"{self.path}: trace {first + bad.argmax() + 1} (counting from 1) holds NaN or infinity at sample "
                    f"{finite[bad.argmax()].argmin() + 1}. Repair it, or mark it dead with a 2 in header byte 29."
                )
            block.samples[~finite] = 0


def _stamp(status: os.stat_result) -> tuple[int, int]:
    return status.st_size, status.st_mtime_ns
