"""An earth model from files, which may differ in format, unit and grid."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError, warn
from qdevito.io.files import PathLike
from qdevito.io.grid_reader import arrange, as_grid_file, read_stored, shape_error, warn_of_doubt
from qdevito.io.grids.stored import GridFile, GridValues
from qdevito.io.time_velocities import velocity_in_depth
from qdevito.seismic import Grid, Model
from qdevito.seismic.grid import AXIS_NAMES
from qdevito.seismic.resampling import resample

Source: TypeAlias = float | PathLike | GridFile
_UNITS = {"velocity": "m/s", "q": "1", "density": "kg/m3"}
_FASTEST_ROCK = 9000


def read_model(
    velocity: Source,
    *,
    q: Source | None = None,
    density: Source | None = None,
    parameters: Mapping[str, Source] | None = None,
    shape: Sequence[int] | None = None,
    spacing: float | Sequence[float] | None = None,
    origin: Sequence[float] | None = None,
    reference_frequency: float | None = None,
) -> Model:
    """A `Model` from numbers and files.

    `shape`, `spacing` and `origin` (m) are those of the grid to compute on, and of every file that states none. What
    is left out comes from the first file, which is usually the velocity. Files on other grids are resampled.

    A `velocity` with a `kind` is in two-way time, and is converted to depth from the top of that grid.
    """
    own = {f"parameters.{name}": source for name, source in (parameters or {}).items()}
    sources = {"velocity": velocity, "q": q, "density": density} | own
    files = {key: as_grid_file(s) for key, s in sources.items() if isinstance(s, str | os.PathLike | GridFile)}
    in_time = files.pop("velocity") if isinstance(velocity, GridFile) and velocity.kind else None
    if in_time and not files and shape is None:
        raise InputError(f"{in_time.path} is in time, and gives no grid in depth: set the model's shape and spacing.")
    loaded: dict[str, GridValues] = {}
    grid = None if files else _computing_grid(None, shape, spacing, origin)
    for key, file in files.items():
        loaded[key] = _load(key, file, grid.shape if grid else shape, spacing_known=bool(grid) or spacing is not None)
        grid = grid or _computing_grid(loaded[key], shape, spacing, origin)
    assert grid
    values: dict[str, ArrayLike] = {key: s for key, s in sources.items() if s is not None and key not in files}  # type: ignore[misc]
    values |= {key: _onto(grid, key, files[key], loaded[key]) for key in files}
    if in_time:
        values["velocity"], files["velocity"] = velocity_in_depth(in_time, grid), in_time
    try:
        return Model(
            values["velocity"],
            grid.spacing,
            q=values.get("q"),
            density=values.get("density"),
            shape=grid.shape,
            origin=grid.origin,
            reference_frequency=reference_frequency,
            parameters={name: values[f"parameters.{name}"] for name in parameters or {}},
        )
    except InputError as error:
        # The model's messages begin with the name of the array.
        if culprit := files.get(str(error).split()[0]):
            message = f"{culprit.path}: {error}"
            if "looks like" in str(error):
                message += " Or state the file's unit, such as 'km/s', 's2/km2', 'g/cm3' or '1/Q'."
            raise InputError(message) from None
        raise


def _load(key: str, file: GridFile, shape: Sequence[int] | None, *, spacing_known: bool) -> GridValues:
    stored = read_stored(file, shape)
    if stored.values.ndim not in AXIS_NAMES:
        raise InputError(f"{file.path} has the shape {stored.values.shape}, but {key} needs two or three axes.")
    if not (file.axes or stored.axes or file.shape or shape):
        names = AXIS_NAMES[stored.values.ndim]
        raise InputError(
            f"{file.path} has the shape {stored.values.shape}, but does not say which axis is depth. "
            f"Set axes = {names!r} if the last is, or axes = {'z' + names[:-1]!r} if the first is."
        )
    if stored.doubt and (spacing_known or file.spacing is not None):
        stored = replace(stored, spacing={}, origin={})
    loaded = arrange(file, stored)
    warn_of_doubt(file, stored, loaded)
    if key in _UNITS:
        _check_values(key, file, loaded)
    return loaded


def _check_values(key: str, file: GridFile, loaded: GridValues) -> None:
    """These come before resampling, which would smear a bad cell into plausible ones."""
    values = loaded.values
    if loaded.unit.lower() not in ("", "-", "none", "dimensionless", "unitless", _UNITS[key]):
        raise InputError(f"{file.path} is in {loaded.unit!r}, which is no unit of {key}: state the file's unit.")
    if not (valid := (values > 0) & (np.isfinite(values) | (key == "q"))).all():
        index = tuple(map(int, np.unravel_index(valid.argmin(), values.shape)))
        rule = "positive; use inf where there is no loss" if key == "q" else "positive and finite"
        raise InputError(f"{file.path}: {key} is {values[index]:g} at index {index}, but it must be {rule}.")
    if key == "velocity" and not loaded.unit and values.max() > _FASTEST_ROCK:
        warn(f"{file.path}: velocity reaches {values.max():g}, which looks like ft/s. State the file's unit.")


def _computing_grid(
    first: GridValues | None,
    shape: Sequence[int] | None,
    spacing: float | Sequence[float] | None,
    origin: Sequence[float] | None,
) -> Grid:
    if first is None and shape is None:
        raise InputError("The model holds only numbers, so its size is unknown: give shape = [nx, nz].")
    first = first or GridValues(np.broadcast_to(0, (2,) * np.size(shape or ())))
    spacing = first.spacing if spacing is None else spacing
    if spacing is None:
        raise InputError("Nothing states the model's grid step: give spacing = [dx, dz], in metres.")
    size = first.values.shape if shape is None else tuple(map(int, shape))
    steps = np.full(len(size), spacing) if np.ndim(spacing) == 0 else np.asarray(spacing)
    start = (first.origin or np.zeros(len(size))) if origin is None else origin
    grid = Grid(size, tuple(map(float, steps)), tuple(map(float, start)))
    if shape is not None or first.spacing is None:
        return grid
    ends = np.add(first.origin or grid.origin, np.multiply(first.spacing, np.subtract(size, 1)))
    return replace(grid, shape=tuple(int(cells + 1e-6) + 1 for cells in grid.to_cells(ends)))


def _onto(grid: Grid, key: str, file: GridFile, loaded: GridValues) -> Array:
    if loaded.spacing is None and loaded.values.shape != grid.shape:
        raise shape_error(file, loaded.values.shape, grid.shape)
    try:
        source = Grid(loaded.values.shape, loaded.spacing or grid.spacing, loaded.origin or grid.origin)
        return resample(loaded.values, source, grid, reciprocal=key in ("velocity", "q"))
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from None
    except MemoryError:
        raise InputError(
            f"The grid {grid.shape} does not fit in memory. Is spacing = {grid.spacing} in metres?"
        ) from None
