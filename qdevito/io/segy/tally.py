"""The range of each header field over the live traces of a file."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qdevito.arrays import Array
from qdevito.io.segy import fields
from qdevito.io.segy.headers import Headers
from qdevito.io.segy.reader import Block

_SU_FLOATS = (fields.SU_D1, fields.SU_F1, fields.SU_D2, fields.SU_F2, fields.SU_UNGPOW, fields.SU_UNSCALE)


class Span(NamedTuple):
    """The least and the largest value of a field. It is true if the field is set in any trace."""

    low: float = 0.0
    high: float = 0.0

    @property
    def varies(self) -> bool:
        """Whether the field differs from trace to trace."""
        return self.low != self.high

    def __bool__(self) -> bool:
        return bool(self.low or self.high)

    def __str__(self) -> str:
        return f"{self.low:.10g} to {self.high:.10g}" if self.varies else f"{self.low:.10g}"


@dataclass
class Tally:
    """By trace identification code, the span of each field, keyed by its byte, and of a few derived values, by name.

    Times are in milliseconds, with their scalar. From byte 181 on, an SU file has its own floats and nothing else.
    """

    spans: dict[int, dict[int | str, Span]] = field(default_factory=dict)

    def add(self, block: Block, headers: Headers) -> None:
        """Take in the live traces of `block`."""
        keys, values = zip(*_values(block, headers), strict=True)
        table, kinds = np.array(values, np.float64), block.kinds
        for kind in np.unique(kinds[block.live]).tolist():
            chosen, known = table[:, kinds == kind], self.spans.setdefault(kind, {})
            for key, low, high in zip(keys, chosen.min(axis=1).tolist(), chosen.max(axis=1).tolist(), strict=True):
                old = known.get(key, Span(low, high))
                known[key] = Span(min(old.low, low), max(old.high, high))

    def only(self, kinds: Collection[int]) -> "Tally":
        """The tally of the traces that have these identification codes."""
        return Tally({kind: spans for kind, spans in self.spans.items() if kind in kinds})

    def span(self, key: int | str) -> Span:
        """The range of one field over all the traces."""
        found = [spans.get(key, Span()) for spans in self.spans.values()] or [Span()]
        return Span(min(span.low for span in found), max(span.high for span in found))


def _values(block: Block, headers: Headers) -> Iterator[tuple[int | str, Array]]:
    is_su = block.layout.revision is None
    for byte in fields.POSITIONS:
        if byte > fields.TRACE_KIND and not (is_su and byte >= fields.CDP_X):
            values = block.field(byte)
            if values.any() and byte in fields.TIMES:
                values = 1000 * block.seconds(byte)
            yield byte, values
    if is_su:
        yield from ((byte, block.su_float(byte)) for byte in _SU_FLOATS)
        first = block.su_float(fields.SU_F1)
        yield "f1 unused", (first != 0) & (first != block.start_times)
    across, down = headers.steps(block)
    if block.layout.extended:
        yield from _extension_values(block, headers, across, down)
        # Doubles are exact, whatever the scalars say.
        across = across * (block.override(fields.SOURCE_X) == 0) * (block.override(fields.RECEIVER_X) == 0)
    yield "step across", across
    yield "step down", down
    yield "offset less elevation", np.abs(block.field(fields.OFFSET)) - np.abs(block.field(fields.RECEIVER_ELEVATION))


def _extension_values(block: Block, headers: Headers, across: Array, down: Array) -> Iterator[tuple[int | str, Array]]:
    unit = headers.length_unit(block.layout)
    yield from ((byte, block.extension(byte)) for byte in fields.DOUBLES)
    steps = dict.fromkeys((fields.SOURCE_X, fields.SOURCE_Y, fields.RECEIVER_X, fields.RECEIVER_Y), across)
    steps |= dict.fromkeys((fields.RECEIVER_ELEVATION, fields.SOURCE_ELEVATION, fields.SOURCE_DEPTH), down)
    for byte, step in steps.items():
        standard, exact = block.field(byte) * step, block.override(byte) * unit
        differs = (standard != 0) & (exact != 0) & (np.abs(exact - standard) > 1.001 * step)
        yield f"{byte} overridden", (exact - standard) * differs
    depths, elevations = block.extension(fields.RECEIVER_DEPTH) * unit, headers.depth(block, fields.RECEIVER_ELEVATION)
    elevations = elevations - headers.datum
    yield "receiver depth unused", (depths != 0) & (elevations != 0) & (np.abs(depths + elevations) > down)
