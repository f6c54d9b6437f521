"""Working out, from its content alone, what kind of trace file a file is and where its traces lie."""

import os
import re
import struct
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from qdevito.errors import InputError
from qdevito.io.files import first_bytes
from qdevito.io.segy.fields import HEADER, LENGTH_UNIT, RECORDING, SAMPLES
from qdevito.io.segy.samples import FORMATS, IEEE

TEXT, FILE_HEADER = 3200, 3600
SEGY_SUFFIXES = (".sgy", ".segy")
LONGEST_TRACE = 4_000_000
_MOST_TEXT_HEADERS = 10_000
_PAIRWISE_SWAPPED = (b"\2\1\4\3", b"\3\4\1\2")


class Run(NamedTuple):
    """Successive `traces` of `samples` each, the first at byte `offset`."""

    offset: int
    traces: int
    samples: int


@dataclass(frozen=True)
class Layout:
    """What a file says of itself. SU has no file header, and so no `revision`.

    `recording` holds the binary header's fields from byte 3229 to 3259, `stanzas` the names in the extended text
    headers, and `extended` whether each trace has revision 2's extension header. The `ignored` bytes read as zero.
    """

    order: str
    code: int = IEEE
    revision: int | None = None
    header_size: int = HEADER
    text: str = ""
    interval: float = 0.0
    exact_interval: bool = False
    feet: bool = False
    fixed_length: bool = False
    runs: tuple[Run, ...] = ()
    recording: tuple[int, ...] = (0,) * len(RECORDING)
    stanzas: tuple[str, ...] = ()
    extended: bool = False
    ignored: Collection[int] = ()

    def flag(self, byte: int) -> int:
        """One of the `recording` fields; zero where it is unset."""
        return self.recording[RECORDING.index(byte)]

    def trace_size(self, samples: int) -> int:
        """The bytes in a trace with its headers."""
        return self.header_size + samples * FORMATS[self.code].size

    def __str__(self) -> str:
        kind = "SU" if self.revision is None else f"SEG-Y revision {self.revision}"
        return f"{kind}, {'big' if self.order == '>' else 'little'}-endian {FORMATS[self.code].name}"


def is_trace_file(path: Path) -> bool:
    """Whether the file starts as SEG-Y or SU does, or is named so. It may yet prove to be damaged."""
    head = first_bytes(path, FILE_HEADER)
    if path.suffix.lower() in (*SEGY_SUFFIXES, ".su") or _has_file_header(head):
        return True
    with path.open("rb") as file:
        return bool(_su_orders(file))


def find_layout(path: Path, code: int | None = None, ignored: Collection[int] = ()) -> Layout:
    """The layout of a SEG-Y or SU file; every size in it agrees with that of the file.

    `code` replaces the sample format, and the header fields at the `ignored` bytes are taken as zero.
    """
    head = first_bytes(path, FILE_HEADER)
    if head[3296:3300] in _PAIRWISE_SWAPPED and {*head[3500:3502]} & {2}:
        raise InputError(f"{path} has its bytes swapped in pairs (byte 3297): export it big- or little-endian.")
    with path.open("rb") as file:
        readings = [(_su, order) for order in _su_orders(file)]
        if _has_file_header(head) or path.suffix.lower() in SEGY_SUFFIXES:
            readings.insert(0 if _has_file_header(head) else len(readings), (_segy, _segy_order(head)))
        problems = []
        for read, order in readings:
            try:
                return read(file, Layout(order, ignored=tuple(ignored)), code)
            except InputError as problem:
                problems.append(problem)
    reason = problems[0] if problems else "is neither SEG-Y nor SU, or its first trace is cut short or damaged"
    raise InputError(f"{path} {reason}. Copy or export it again.")


def _number(block: bytes, byte: int, order: str, code: str) -> Any:
    return struct.unpack_from(order + code, block, byte - 1)[0]


def _read(file: BinaryIO, offset: int, size: int) -> bytes:
    return os.pread(file.fileno(), size, offset)


def _size(file: BinaryIO) -> int:
    return os.fstat(file.fileno()).st_size


def _stated_samples(file: BinaryIO, offset: int, order: str) -> int:
    return int.from_bytes(_read(file, offset + SAMPLES - 1, 2), "big" if order == ">" else "little")


def _is_sparse(header: bytes) -> bool:
    """Headers leave many fields empty, which tells them from text and from samples."""
    return bool(np.mean(np.frombuffer(header, np.int32) == 0) > 0.15)


def _segy_order(head: bytes) -> str:
    return "<" if len(head) == FILE_HEADER and head[3224] and not head[3225] else ">"


def _has_file_header(head: bytes) -> bool:
    if len(head) < FILE_HEADER:
        return False
    ebcdic = head[:TEXT].decode("cp037")
    cards = ebcdic[::80] == "C" * 40 and ebcdic.count(" ") > 400
    return cards or (1 <= _number(head, 3225, _segy_order(head), "H") <= 16 and _is_sparse(head[TEXT:]))


def _decode_text(block: bytes) -> str:
    texts = (block.decode(encoding) for encoding in ("latin-1", "cp037"))
    return max(texts, key=lambda text: sum(c == " " or (c.isascii() and c.isalnum()) for c in text))


def _segy(file: BinaryIO, layout: Layout, code: int | None) -> Layout:
    head, order = _read(file, 0, FILE_HEADER), layout.order
    if len(head) < FILE_HEADER:
        raise InputError(f"is truncated: its {len(head)} bytes do not hold the {FILE_HEADER} of a SEG-Y file header")

    def field(byte: int, code: str, since: int = 0) -> Any:
        # Before revision 2, its fields are unassigned, and often hold rubbish.
        return _number(head, byte, order, code) if revision >= since and byte not in layout.ignored else 0

    major = head[3500] or (head[3501] if order == "<" else 0)
    revision = major if major <= 2 else 0
    if (code := code or field(3225, "h")) not in FORMATS:
        raise InputError(
            f"gives the sample format {code} at byte 3225, where headers.format can state one of {sorted(FORMATS)}"
        )
    # Revision 2.1 shortened this count to two bytes, and some programs write it so in revision 2.0 as well.
    is_short = (head[3500] and head[3501]) or field(3507, "I", 2) > 0xFFFF
    extra_headers = field(3507, "H" if is_short else "I", 2)
    interval = field(3273, "d", 2)
    if not 0 <= interval < 1e12:
        raise InputError(f"gives the sample interval {interval:g} at byte 3273")
    layout = replace(
        layout,
        code=code,
        revision=revision,
        header_size=HEADER * (1 + extra_headers),
        text=_decode_text(head[:TEXT]),
        interval=(interval or field(3217, "H")) / 1e6,
        exact_interval=bool(interval),
        feet=field(LENGTH_UNIT, "h") == 2,
        fixed_length=field(3503, "h", 1) == 1,
        recording=tuple(field(byte, "h") for byte in RECORDING),
    )
    samples, end = field(3269, "I", 2) or field(3221, "H"), _size(file) - TEXT * max(0, field(3529, "i", 2))
    problems = []
    for start in [field(3521, "Q", 2)] if field(3521, "Q", 2) else _starts(file, field(3505, "h"), revision):
        try:
            if (count := field(3513, "Q", 2)) and field(3529, "i", 2) < 0:
                end = min(end, start + count * layout.trace_size(samples))
            runs = _runs(file, layout, start, end, samples)
            if count and count != (found := sum(run.traces for run in runs)):
                raise InputError(f"is truncated or miscounted: byte 3513 claims {count} traces, but it holds {found}")
            extended = bool(extra_headers) and _is_extension(_read(file, start + 2 * HEADER - 8, 8))
            return replace(layout, runs=runs, stanzas=_stanzas(file, start), extended=extended)
        except InputError as problem:
            problems.append(problem)
    raise problems[0]


def _is_extension(name: bytes) -> bool:
    """The standard's own extension comes before any other, so one without a name is taken for it."""
    return not name.strip(b"\0 @") or "SEG00001" in (name.decode("latin-1"), name.decode("cp037"))


def _stanzas(file: BinaryIO, first_trace: int) -> tuple[str, ...]:
    """The names, such as "SEG: Layout", that open the extended text headers."""
    starts = range(FILE_HEADER, min(first_trace - TEXT + 1, TEXT * _MOST_TEXT_HEADERS), TEXT)
    lines = (_read(file, start, 160).decode(encoding) for start in starts for encoding in ("latin-1", "cp037"))
    return tuple(dict.fromkeys(name for line in lines for name in re.findall(r"\(\( *([ -(*-~]+?) *\)\)", line)))


def _starts(file: BinaryIO, text_headers: int, revision: int) -> Iterator[int]:
    """Where the first trace may lie. Revision 0 leaves the count of extended text headers unassigned."""
    if text_headers == -1 and revision:
        for start in range(FILE_HEADER, min(_size(file), TEXT * _MOST_TEXT_HEADERS), TEXT):
            block = _read(file, start, TEXT)
            if any("seg:endtext" in block.decode(code).lower().replace(" ", "") for code in ("latin-1", "cp037")):
                yield start + TEXT
                return
        raise InputError("has extended text headers (byte 3505) that never reach ((SEG: EndText))")
    if text_headers > 0:
        yield FILE_HEADER + TEXT * text_headers
    if text_headers <= 0 or not revision:
        yield FILE_HEADER


def _runs(file: BinaryIO, layout: Layout, start: int, end: int, samples: int) -> tuple[Run, ...]:
    """Trust the count of `samples` in the file header or those in the trace headers: whichever fills the file."""
    if start >= end:
        raise InputError(f"holds no traces: its headers put the first at byte {start + 1}, of {_size(file)}")
    size = layout.trace_size(samples)
    count, rest = divmod(end - start, size)
    fixed = (Run(start, count, samples),) if 0 < samples <= LONGEST_TRACE and not rest else ()
    if fixed and {_stated_samples(file, start + i * size, layout.order) for i in (0, count // 2, count - 1)} == {
        samples
    }:
        return fixed
    runs, offset = _walk(file, layout, start, end)
    if offset == end or fixed:
        return runs if offset == end else fixed
    trace = 1
    # The trace headers explain the file better, if they agree with the file header or with one another.
    if runs and (runs[0].samples == samples or runs[0].traces > 1):
        count, rest = sum(run.traces for run in runs), end - offset
        samples = _stated_samples(file, offset, layout.order) if rest >= HEADER else runs[-1].samples
        trace = count + 1
    if not 0 < samples <= LONGEST_TRACE:
        raise InputError(f"claims {samples} samples in trace {trace}, where 1 to {LONGEST_TRACE} can be read")
    raise InputError(
        f"is truncated, or its headers are wrong: trace {count + 1} should take {layout.trace_size(samples)} bytes "
        f"for {samples} samples, but {rest} are left"
    )


def _walk(file: BinaryIO, layout: Layout, offset: int, end: int) -> tuple[tuple[Run, ...], int]:
    """Follow the lengths in the trace headers for as long as they fit; also give the offset reached."""
    runs: list[Run] = []
    while (samples := _stated_samples(file, offset, layout.order)) and offset + layout.trace_size(samples) <= end:
        if runs and runs[-1].samples == samples:
            runs[-1] = Run(runs[-1].offset, runs[-1].traces + 1, samples)
        else:
            runs.append(Run(offset, 1, samples))
        offset += layout.trace_size(samples)
    return tuple(runs), offset


def _su_orders(file: BinaryIO) -> list[str]:
    """The byte orders in which the first header leads to a second, or to the end; the likelier comes first."""
    header = _read(file, 0, HEADER)
    if len(header) < HEADER or not _is_sparse(header):
        return []

    def leads_on(order: str) -> bool:
        samples = _stated_samples(file, 0, order)
        second = HEADER + 4 * samples
        return samples > 0 and (second == _size(file) or _stated_samples(file, second, order) == samples)

    def magnitude(order: str) -> float:
        # In the wrong order, small integers turn huge, and samples take any exponent.
        integers = np.frombuffer(header[:28], order + "i4").astype(float)
        raw = _read(file, HEADER, min(_size(file) - HEADER, 4 * _stated_samples(file, 0, order)) // 4 * 4)
        words = np.frombuffer(raw, order + "u4")
        exponents = (words[words != 0] >> 23 & 0xFF).astype(float)
        return float(np.log2(1 + np.abs(integers)).sum() + np.abs(exponents - 127).sum() / max(1, exponents.size))

    return sorted(filter(leads_on, "<>"), key=magnitude)


def _su(file: BinaryIO, layout: Layout, code: int | None) -> Layout:
    layout = replace(layout, code=code or IEEE)
    return replace(layout, runs=_runs(file, layout, 0, _size(file), _stated_samples(file, 0, layout.order)))
