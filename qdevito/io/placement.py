"""Putting the positions from trace headers into a model's frame, and saying why when they do not fit."""

from collections.abc import Iterator

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, warn
from qdevito.io.segy import fields
from qdevito.io.segy.index import Index
from qdevito.seismic import Frame, Grid
from qdevito.seismic.grid import POSITION_TOLERANCE
from qdevito.seismic.stations import OUTSIDE_CURE

# Projection shortens an offset by under 0.1 % on a line that strays by this fraction of its length.
_STRAIGHT = 0.02
_DEPTH_BYTES = {"source": (fields.SOURCE_DEPTH, fields.SOURCE_ELEVATION), "receiver": (fields.RECEIVER_ELEVATION,)}


def place(name: str, points: Array, frame: Frame | str | None, grid: Grid | None, precision: Array) -> Array:
    """Map `points` [x, y, z] in the model's frame; as [x, z] for a 2D model or, if there is none, a straight line.

    `precision` is the step (m) in which the headers state x, y and z.
    """
    if isinstance(frame, str) and frame != "line":
        raise InputError(f"frame = {frame!r}: give 'line', or an origin and an azimuth.")
    placed = points if frame is None else (Frame.along(points) if isinstance(frame, str) else frame).to_model(points)
    length, width = np.ptp(placed[:, :2], axis=0)
    rounding = max(1e-4 * length, min(2 * precision[0], _STRAIGHT * length))
    flat = (frame == "line" or width <= rounding) if grid is None else grid.ndim == 2
    if not flat:
        return placed
    if width > max(_STRAIGHT * length, 0 if grid is None else grid.spacing[0]):
        spans = f"{name} spans {length:.6g} m along x and {width:.6g} m across"
        if frame is None:
            raise InputError(
                f"{spans}, but the model is 2D. To project it onto its line, set frame = 'line', which stands for "
                f"frame = {Frame.along(points)}."
            )
        warn(f"{spans}; projecting it onto x shortens its offsets. The nearest line is {Frame.along(points)}.")
    return placed[:, ::2]


def onto_edges(points: Array, grid: Grid, precision: Array) -> Array:
    """Move onto the model's edge what lies beyond it by a tenth of a cell, or by the headers' step if that is more."""
    spacing, steps = np.array(grid.spacing), precision if grid.ndim == 3 else precision[::2]
    tolerance = np.clip(steps, POSITION_TOLERANCE * spacing, 0.5 * spacing)
    nearest = np.clip(points, grid.origin, [axis[-1] for axis in grid.axes])
    beyond = np.abs(nearest - points)
    # What is on the edge but for round-off stays exactly as it is.
    return np.where((beyond > 1e-6 * spacing) & (beyond <= tolerance + 1e-6 * spacing), nearest, points)


def require_fit(name: str, sources: Array, receivers: Array, grid: Grid, index: Index) -> None:
    """Refuse traces whose `sources` or `receivers` lie outside the model, naming the keys that would settle it."""
    points = np.concatenate([sources, receivers])
    try:
        grid.require_inside("sources", sources)
        grid.require_inside("receivers", receivers)
    except InputError as error:
        count = np.count_nonzero(~(grid.contains(sources) & grid.contains(receivers)))
        cures = [*_cures(points, grid, index), f"It concerns {count:,} of {len(sources):,} traces.", OUTSIDE_CURE]
        raise InputError(f"{name}: {error} {' '.join(cures)}") from None
    if (np.ptp(points, axis=0) < grid.spacing).all():
        warn(f"{name}: the whole survey lies within one cell of the model. Check headers.coordinate_scalar.")


def _cures(points: Array, grid: Grid, index: Index) -> Iterator[str]:
    block = next(block for block in index.file.blocks() if block.live.any())
    cells = grid.to_cells(points)
    outside = ((cells < -POSITION_TOLERANCE) | (cells > np.array(grid.shape) - 1 + POSITION_TOLERANCE)).any(axis=0)
    # A few stations beyond the sides are where the headers put them.
    if outside[:-1].any() and grid.contains(points).mean() < 0.75:
        scalar = index.headers.coordinate_scalar or block.field(fields.COORDINATE_SCALAR)[block.live][0]
        yield (
            f"The coordinate scalar is {scalar}: if that is wrong, set headers.coordinate_scalar or headers.unit. "
            "Map coordinates need a frame, or the model's origin."
        )
    if outside[-1]:
        top, bottom = grid.axes[-1][[0, -1]]
        for role, candidates in _DEPTH_BYTES.items():
            if top <= index.rows[role][:, 2].min() and index.rows[role][:, 2].max() <= bottom:
                continue
            for byte in candidates:
                depths = index.headers.depth(block, byte)[block.live]
                if block.field(byte).any() and top <= depths.min() and depths.max() <= bottom:
                    yield f"If byte {byte} holds depths, set headers.{role}_depth = {byte} (z = {depths[0]:g} m)."
        yield "For elevations above sea level, set headers.datum to the elevation of z = 0."
