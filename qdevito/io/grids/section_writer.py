"""Writing a grid as SEG-Y: one trace for each column, with depth in place of time."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import warn
from qdevito.io.grids.stored import GridValues
from qdevito.io.segy import fields
from qdevito.io.segy.writer import LARGEST_SHORT, TraceWriter
from qdevito.seismic import Grid
from qdevito.seismic.grid import AXIS_NAMES

MARK, VERSION = "QDEVITO GRID FORMAT", "1"


def writer_for(path: Path, grid: Grid) -> TraceWriter:
    """The writer of a grid. Making it checks that the headers can hold the grid."""
    step, top = grid.spacing[-1], grid.origin[-1]
    # By custom the interval holds millimetres, so that programs show metres where they would show milliseconds.
    per_metre = 1000 if 1000 * step <= LARGEST_SHORT else 1
    interval = max(1, round(per_metre * step))
    writer = TraceWriter(path, grid.shape[-1], interval / 1e6)
    writer.length_divisor(np.concatenate(grid.axes[:-1]))
    cure = "qdevito reads the exact value from the text header. For other programs, write .nc or .rsf"
    if abs(interval / per_metre - step) > 1e-7 * step:
        warn(
            f"{path}: the depth step of {step:.8g} m is rounded to {interval / per_metre:g} m in the sample interval, "
            f"which puts the last sample {abs(interval / per_metre - step) * (grid.shape[-1] - 1):.3g} m off. {cure}."
        )
    if abs(_delay(top) - top) > 1e-6:
        warn(f"{path}: the first depth of {top:.10g} m is written as {_delay(top)} m in trace header byte 109. {cure}.")
    return writer


def _delay(top: float) -> int:
    return round(top) if abs(top) <= LARGEST_SHORT else 0


def write(path: Path, values: GridValues, name: str) -> None:
    """Inline by inline, with the exact geometry in the text header."""
    assert values.spacing and values.origin
    grid = Grid(values.values.shape, values.spacing, values.origin)
    writer = writer_for(path, grid)
    step_unit = "MM" if 1000 * grid.spacing[-1] <= LARGEST_SHORT else "M"
    text = [
        f"{MARK}: {VERSION}",
        f"NAME: {name}",
        f"UNIT: {values.unit}",
        f"AXES: {' '.join(AXIS_NAMES[grid.ndim].upper())}, IN METRES, Z DOWN",
        *(f"{key.upper()}: {' '.join(map(repr, getattr(grid, key)))}" for key in ("shape", "spacing", "origin")),
        "X, Y: BYTES 181, 185, SCALAR 71. INLINE (Y): 189. CROSSLINE (X): 193",
        f"THE SAMPLE INTERVAL IS THE DEPTH STEP IN {step_unit}, ROUNDED",
    ]
    writer.write(_inlines(writer, grid, values.values), text)


def _inlines(writer: TraceWriter, grid: Grid, values: Array) -> Iterator[tuple[dict[int, ArrayLike], Array]]:
    x, y = grid.axes[0], grid.axes[1] if grid.ndim == 3 else np.zeros(1)
    divisor, columns, top = writer.length_divisor(np.concatenate([x, y])), np.arange(len(x)), grid.origin[-1]
    for line, northing in enumerate(y):
        headers: dict[int, ArrayLike] = {
            **dict.fromkeys((fields.SOURCE_X, fields.RECEIVER_X, fields.CDP_X), x * divisor),
            **dict.fromkeys((fields.SOURCE_Y, fields.RECEIVER_Y, fields.CDP_Y), northing * divisor),
            fields.COORDINATE_SCALAR: -divisor if divisor > 1 else 1,
            fields.COORDINATE_UNIT: 1,
            fields.DELAY: _delay(top),
            fields.CDP: line * len(x) + columns + 1,
            fields.INLINE: line + 1,
            fields.CROSSLINE: columns + 1,
        }
        yield headers, values.reshape(len(x), len(y), -1)[:, line]
