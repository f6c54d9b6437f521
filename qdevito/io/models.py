"""An earth model from files, which may differ in format, unit and grid."""

import os
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import ArrayError, InputError
from qdevito.io.files import PathLike
from qdevito.io.grid_checks import IN_TIME, checked
from qdevito.io.grid_reader import Reading, arrange, as_grid_file, read_stored
from qdevito.io.grids.stored import GridFile
from qdevito.io.model_grid import Located, Stated, computing_grid, locate
from qdevito.io.time_velocities import velocity_in_depth
from qdevito.seismic import Grid, Model
from qdevito.seismic.grid import AXIS_NAMES
from qdevito.seismic.resampling import resample

Source: TypeAlias = float | PathLike | GridFile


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
    is left out comes from the first file, which is usually the velocity. Files on other grids are resampled. Where
    two sources of one fact differ, a warning gives both, and the key that settles it.

    A `velocity` with a `kind` is in two-way time, and is converted to depth from the top of that grid.
    """
    own = {f"parameters.{name}": source for name, source in (parameters or {}).items()}
    sources = {"velocity": velocity, "q": q, "density": density} | own
    files = {key: as_grid_file(s) for key, s in sources.items() if isinstance(s, str | os.PathLike | GridFile)}
    in_time = files.pop("velocity") if isinstance(velocity, GridFile) and velocity.kind else None
    if in_time and not files and shape is None:
        raise InputError(f"{in_time.path} is in time, and gives no grid in depth: set the model's shape and spacing.")
    stated = Stated(shape, spacing, origin)
    located: dict[str, Located] = {}
    grid = None if files else computing_grid(None, stated)
    for key, file in files.items():
        wanted = stated if grid is None else Stated(grid.shape, grid.spacing, grid.origin)
        located[key] = locate(_load(key, file, wanted), wanted, next(iter(located.values()), None))
        grid = grid or computing_grid(located[key], stated)
    assert grid
    values: dict[str, ArrayLike] = {key: s for key, s in sources.items() if s is not None and key not in files}  # type: ignore[misc]
    values |= {key: _onto(grid, key, located[key]) for key in files}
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
    except ArrayError as error:
        if culprit := files.get(error.name, files.get(f"parameters.{error.name}")):
            cure = " Or state the file's unit, such as 'km/s', 's2/km2', 'g/cm3' or '1/Q'." if error.wrong_unit else ""
            raise InputError(f"{culprit.path}: {error}{cure}") from None
        raise


def _load(key: str, file: GridFile, wanted: Stated) -> Reading:
    stored = read_stored(file, wanted.shape)
    if stored.values.ndim not in AXIS_NAMES:
        raise InputError(f"{file.path} has the shape {stored.values.shape}, but {key} needs two or three axes.")
    names = AXIS_NAMES[stored.values.ndim]
    if not (file.axes or stored.order or file.shape or wanted.shape):
        raise InputError(
            f"{file.path} has the shape {stored.values.shape}, but does not say which axis is depth. "
            f"Set axes = {names!r} if the last is, or axes = {'z' + names[:-1]!r} if the first is."
        )
    reading = arrange(file, stored, wanted.steps(len(names)))
    if reading.array.in_time:
        raise InputError(f"{file.path} is in time, not depth: {reading.array.axes[-1].evidence}. {IN_TIME}")
    reading = checked(key, reading)
    reading.warn(reading.findings)
    return reading


def _onto(grid: Grid, key: str, located: Located) -> Array:
    try:
        return resample(located.reading.array.values, located.grid, grid, reciprocal=key in ("velocity", "q"))
    except InputError as error:
        raise InputError(f"{located.reading.file.path}: {error}") from None
    except MemoryError:
        raise InputError(
            f"The grid {grid.shape} does not fit in memory. Is spacing = {grid.spacing} in metres?"
        ) from None
