"""A velocity model in depth, from a file of picks or a grid in two-way time."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.io.grid_checks import read_quantity
from qdevito.io.grid_reader import grid_format
from qdevito.io.grids.stored import GridFile
from qdevito.io.velocity_picks import read_picks
from qdevito.seismic import Grid
from qdevito.seismic.dix import between_locations, slowness_in_depth, smooth_velocity, squared_interval_velocities
from qdevito.seismic.resampling import resample

# Dix's formula magnifies the rounding of RMS velocities, so a finely sampled grid is thinned to about this many layers.
_RMS_LAYERS = 200
# No record is this long (s).
_LATEST = 30


def velocity_in_depth(file: GridFile, grid: Grid) -> Array:
    """The velocities of `file`, which has a `kind`, converted to depth on `grid` and smoothed (m/s)."""
    if file.vertical not in (None, "time"):
        raise InputError(f"{file.path}: kind = {file.kind!r} means time, so leave out vertical = {file.vertical!r}.")
    is_table = file.shape is None and file.dtype is None and grid_format(file) == "raw binary"
    slowness = _from_picks(file, grid) if is_table else _from_grid(file, grid)
    return smooth_velocity(slowness, grid.spacing, file.smoothing)


def _from_picks(file: GridFile, grid: Grid) -> Array:
    assert file.kind
    for key in ("spacing", "origin", "axes", "variable"):
        if getattr(file, key) is not None:
            raise InputError(f"{file.path} is read as a table of picks, to which {key} does not apply: leave it out.")
    locations, layers = read_picks(Path(file.path), file.kind, file.unit)
    if locations.shape[1] == grid.ndim:
        if np.ptp(locations[:, 1]):
            raise InputError(f"{file.path} varies in y, but the model is 2D: give x along the line, and no y.")
        locations = locations[:, :1]
    for name, positions, axis in zip("xy", locations.T, grid.axes, strict=False):
        if np.ptp(positions) and (positions.max() < axis[0] or positions.min() > axis[-1]):
            raise InputError(
                f"{file.path} has picks from {name} = {positions.min():.10g} to {positions.max():.10g} m, but the "
                f"model spans {axis[0]:.10g} to {axis[-1]:.10g} m. Give them in the model's coordinates."
            )
    return between_locations(locations, np.array([slowness_in_depth(*each, grid) for each in layers]), grid)


def _from_grid(file: GridFile, grid: Grid) -> Array:
    loaded = read_quantity("velocity", replace(file, kind=None, smoothing=None, vertical="time"))
    values = loaded.values.astype(np.float64)
    if values.ndim != grid.ndim:
        raise InputError(f"{file.path} has the shape {values.shape}, but the model has {grid.ndim} axes.")
    if loaded.spacing is None:
        raise InputError(f"{file.path} does not state its sampling: give its spacing = [dx, dt], in m and s.")
    origin = loaded.origin or (*grid.origin[:-1], 0.0)
    times = origin[-1] + loaded.spacing[-1] * np.arange(values.shape[-1])
    if times[-1] > _LATEST or times[-1] <= 0:
        raise InputError(f"{file.path} would end at {times[-1]:g} s: give its spacing = [dx, dt], in m and s.")
    if file.kind == "rms":
        times, velocities = _interval_velocities(file, times, values)
    else:
        # Each sample stands for the half intervals on both sides of it.
        ends = times + loaded.spacing[-1] / 2
        times, velocities = ends[ends > 0], values[..., ends > 0]
    columns = np.apply_along_axis(lambda column: slowness_in_depth(times, column, grid), -1, velocities)
    own = Grid(columns.shape, (*loaded.spacing[:-1], grid.spacing[-1]), (*origin[:-1], grid.origin[-1]))
    try:
        return resample(columns, own, grid)
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from None


def _interval_velocities(file: GridFile, times: Array, rms: Array) -> tuple[Array, Array]:
    kept = np.flatnonzero(times > 0)
    kept = kept[:: -max(1, len(kept) // _RMS_LAYERS)][::-1]
    times, rms = times[kept], rms[..., kept]
    squares = squared_interval_velocities(times, rms)
    if (squares <= 0).any():
        *trace, sample = map(int, np.unravel_index((squares <= 0).argmax(), squares.shape))
        before, after = rms[tuple(trace)][sample - 1 : sample + 1]
        raise InputError(
            f"{file.path}, column {trace}: {after:g} m/s at {times[sample]:g} s, after {before:g} m/s at "
            f"{times[sample - 1]:g} s, implies an imaginary interval velocity. Smooth the RMS velocities in time or, "
            "if these are interval velocities, set kind = 'interval-time'."
        )
    return times, np.sqrt(squares)
