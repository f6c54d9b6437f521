"""Grids in SEG-Y and SU files: one trace for each column, with depth in place of time."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.io.files import parsing
from qdevito.io.grids.stored import GridFile, GridValues, Stored
from qdevito.io.segy import fields
from qdevito.io.segy.headers import Headers
from qdevito.io.segy.reader import Block, TraceFile
from qdevito.io.segy.writer import LARGEST_SHORT, TraceWriter
from qdevito.io.units import FOOT
from qdevito.seismic import Grid
from qdevito.seismic.grid import AXIS_NAMES

_MARK, _VERSION = "QDEVITO GRID FORMAT", "1"


def is_marked(traces: TraceFile) -> bool:
    """Whether the text header says that the file is a grid written by qdevito."""
    return _MARK in traces.layout.text[:80]


def read(path: Path, file: GridFile) -> Stored:
    """The traces as (x, z); or as (y, x, z), where the stated shape or the line numbers make them a volume."""
    traces = TraceFile(path)
    values, kept = np.empty((len(traces), traces.samples), traces.dtype), []
    first = 0
    for block in traces.blocks():
        values[first : first + len(block.raw)] = block.samples
        kept.append(block.raw[:, : fields.HEADER].copy())
        first += len(block.raw)
    whole = Block(traces.layout, np.concatenate(kept), values)
    order = _arrangement(path, whole, file)
    axes = "xz" if order.ndim == 1 else "yxz"
    stored = partial(Stored, values[order], str(traces.layout), axes, holds_traces=True)
    if not is_marked(traces):
        doubt = "trace headers have no agreed place for a grid's steps"
        return stored(*_guessed_sampling(whole, order), doubt=doubt)
    text = traces.layout.text
    cards = dict(re.findall(r"^C *\d+ ([A-Z ]+): *(.*?) *$", "\n".join(re.findall(".{80}", text)), re.MULTILINE))
    if cards.get(_MARK) != _VERSION:
        raise InputError(f"{path} is in version {cards.get(_MARK)} of qdevito's grid format: upgrade qdevito.")
    with parsing(path, "SEG-Y"):
        shape, spacing, origin = ([float(n) for n in cards[key].split()] for key in ("SHAPE", "SPACING", "ORIGIN"))
        if np.prod(shape) != values.size:
            raise InputError(f"{path} is truncated: it ends after trace {len(values)} of {np.prod(shape[:-1]):.0f}.")
        by_axis = (dict(zip(AXIS_NAMES[len(shape)], numbers, strict=True)) for numbers in (spacing, origin))
        return stored(next(by_axis), next(by_axis), cards["UNIT"])


def writer_for(path: Path, grid: Grid) -> TraceWriter:
    """The writer of a grid. Making it checks that the headers can hold the grid."""
    step = grid.spacing[-1]
    # By custom the interval holds millimetres, so that programs show metres where they would show milliseconds.
    interval = round(1000 * step) if 1000 * step <= LARGEST_SHORT else round(step)
    writer = TraceWriter(path, grid.shape[-1], max(1, interval) / 1e6)
    writer.length_divisor(np.concatenate(grid.axes[:-1]))
    return writer


def write(path: Path, values: GridValues, name: str) -> None:
    """Inline by inline, with the exact geometry in the text header."""
    assert values.spacing and values.origin
    grid = Grid(values.values.shape, values.spacing, values.origin)
    writer = writer_for(path, grid)
    step_unit = "MM" if 1000 * grid.spacing[-1] <= LARGEST_SHORT else "M"
    text = [
        f"{_MARK}: {_VERSION}",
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
            fields.DELAY: top if abs(top) <= LARGEST_SHORT else 0,
            fields.CDP: line * len(x) + columns + 1,
            fields.INLINE: line + 1,
            fields.CROSSLINE: columns + 1,
        }
        yield headers, values.reshape(len(x), len(y), -1)[:, line]


def _arrangement(path: Path, block: Block, file: GridFile) -> Array:
    """The index of each column's trace: a row of them in 2D, and (y, x) in 3D."""
    order = np.arange(len(block.raw))
    if file.shape is not None and len(file.shape) == 2:
        return order
    inlines, crosslines = block.field(fields.INLINE), block.field(fields.CROSSLINE)
    counts = [len(np.unique(numbers)) for numbers in (inlines, crosslines)]
    pairs = len(np.unique(np.column_stack([inlines, crosslines]), axis=0))
    if file.axes is None and min(counts) > 1 and pairs == len(order) == counts[0] * counts[1]:
        return np.lexsort((crosslines, inlines)).reshape(counts)
    if file.shape is None:
        return order
    if file.axes not in ("xyz", "yxz") or file.shape[0] * file.shape[1] != len(order):
        raise InputError(
            f"{path} has {len(order)} traces, and bytes 189 and 193 do not arrange them as shape = {list(file.shape)}. "
            "Check the shape, and set axes = 'yxz' if x changes from trace to trace, or 'xyz' if y does."
        )
    return order.reshape([file.shape["xy".index(axis)] for axis in file.axes[:2]])


def _guessed_sampling(block: Block, order: Array) -> tuple[dict[str, float], dict[str, float]]:
    interval = block.field(fields.INTERVAL)[0] or round(block.layout.interval * 1e6)
    length = FOOT if block.layout.feet else 1
    spacing = {"z": float(length * (interval / 1000 if interval >= 500 else interval))}
    origin = {"z": float(length * 1000 * block.start_times[0])}
    candidates = [fields.RECEIVER_X, fields.SOURCE_X]
    if block.layout.revision is not None:  # SU has no CDP coordinates.
        candidates.insert(0, fields.CDP_X)
    for byte in candidates:
        plan = np.column_stack([Headers().coordinate(block, byte + shift) for shift in (0, 4)])[order]
        steps = [np.linalg.norm(np.diff(plan, axis=axis), axis=-1) for axis in range(order.ndim)][::-1]
        if interval and all(step.size and np.ptp(step) < 0.2 * step.mean() for step in steps):
            for axis, step, start in zip("xy", steps, plan.reshape(-1, 2)[0], strict=False):
                spacing[axis], origin[axis] = float(f"{step.mean():.6g}"), float(start)
            return spacing, origin
    return {}, {}
