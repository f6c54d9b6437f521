"""Copying traces between SEG-Y and SU with their headers, so that the copy means what the original did."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import warn
from qdevito.io.files import check_writable
from qdevito.io.segy import fields
from qdevito.io.segy.headers import Headers
from qdevito.io.segy.index import Index, scan
from qdevito.io.segy.reader import Block, TraceFile
from qdevito.io.segy.writer import LARGEST_SHORT, TraceWriter

_SCALED = {
    fields.COORDINATE_SCALAR: (*range(fields.SOURCE_X, fields.COORDINATE_UNIT, 4), fields.CDP_X, fields.CDP_Y),
    fields.ELEVATION_SCALAR: tuple(range(fields.RECEIVER_ELEVATION, fields.ELEVATION_SCALAR, 4)),
}


def copy_traces(traces: TraceFile, target: Path, headers: Headers) -> None:
    """Write the traces as float32, in their order. What the target cannot say of them draws a warning."""
    index, layout = scan(traces, headers), traces.layout
    writer = TraceWriter(target, traces.samples, index.sample_interval() if index.intervals else 0)
    check_writable(target, writer.size(len(traces)))
    feet = headers.length_unit(layout) != 1
    if feet and writer.is_su:
        warn(f"{target}: SU cannot say that its lengths are in feet. Read it with headers.unit = 'ft'.")
    if lost := list(_lost(index, writer)):
        warn(f"{target} is written without {', '.join(lost)}. See `qdevito info {traces.path}` for what they say.")
    # What SU keeps from byte 181 on would be misread as SEG-Y's fields.
    kept = [byte for byte in fields.POSITIONS if byte < fields.CDP_X or layout.revision is not None]

    def blocks() -> Iterator[tuple[dict[int, ArrayLike], Array]]:
        for block in traces.blocks():
            values: dict[int, ArrayLike] = {byte: block.field(byte) for byte in kept}
            if traces.weighted or headers.weighting is False:
                values[fields.WEIGHTING] = 0
            if layout.extended:
                values |= _from_extension(block, writer)
            yield values | _times(block, writer, headers.start_time), block.samples

    cards = [layout.text[start + 4 : start + 80] for start in np.arange(0, len(layout.text), 80)]
    writer.write(blocks(), cards, feet=feet, recording=dict(zip(fields.RECORDING, layout.recording, strict=True)))


def _times(block: Block, writer: TraceWriter, start_time: float | None) -> dict[int, ArrayLike]:
    """The fields in milliseconds, which share one scalar."""
    seconds = {byte: block.seconds(byte) for byte in fields.TIMES}
    if start_time is None:
        seconds[fields.DELAY] = block.start_times
    else:
        seconds |= {fields.DELAY: np.array(start_time), fields.LAG_A: np.array(0), fields.LAG_B: np.array(0)}
    writer.delay_fields(seconds[fields.DELAY])  # Refuses a start time that the target cannot hold.
    milliseconds = 1000 * np.concatenate([np.ravel(values) for values in seconds.values()])
    divisor = 1 if writer.is_su else fields.choose_divisor(milliseconds, LARGEST_SHORT) or 1
    times: dict[int, ArrayLike] = {byte: 1000 * divisor * values for byte, values in seconds.items()}
    return times | {fields.TIME_SCALAR: -divisor if divisor > 1 else 1}


def _from_extension(block: Block, writer: TraceWriter) -> dict[int, ArrayLike]:
    """The standard fields, holding what the extension header overrides them with."""

    def length(byte: int, scalars: ArrayLike) -> Array:
        exact = block.override(byte)
        return np.where(exact != 0, exact, fields.scaled(block.field(byte), scalars))

    values: dict[int, ArrayLike] = {fields.SHOT: Headers().shot_numbers(block), fields.OFFSET: length(fields.OFFSET, 1)}
    for scalar, members in _SCALED.items():
        lengths = {byte: length(byte, block.field(scalar)) for byte in members}
        if (elevations := lengths.get(fields.RECEIVER_ELEVATION)) is not None:
            elevations[elevations == 0] = -block.extension(fields.RECEIVER_DEPTH)[elevations == 0]
        divisor = writer.length_divisor(np.concatenate(list(lengths.values())))
        values |= {byte: metres * divisor for byte, metres in lengths.items()}
        values[scalar] = -divisor if divisor > 1 else 1
    return values


def _lost(index: Index, writer: TraceWriter) -> Iterator[str]:
    """The fields that bear on the traces' meaning, and for which the target has no place."""
    layout, tally = index.file.layout, index.tally
    if layout.revision is None and (tally.span(fields.SU_D2) or tally.span(fields.SU_F2)):
        if not tally.span(fields.RECEIVER_X).varies:
            yield "d2 and f2 (bytes 189 and 193)"
    elif writer.is_su:
        if layout.flag(fields.POLARITY):
            yield "the polarity code (byte 3257)"
        if layout.flag(fields.AMPLITUDE_RECOVERY) > 1:
            yield "the amplitude recovery method (byte 3253)"
        if layout.flag(fields.FILE_CORRELATED) == 1 and layout.flag(3237):
            yield "the mark of uncorrelated vibroseis (byte 3249)"
        if layout.revision and tally.span(fields.TRANSDUCTION):
            yield "the transduction constant (byte 205)"
