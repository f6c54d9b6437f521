"""Writing a model or an image in the format that its extension names."""

import re
from math import prod
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from qdevito.errors import InputError
from qdevito.io.files import PathLike, atomic_output, check_writable, output_suffix
from qdevito.io.grids import containers, netcdf, raw, rsf, section_writer
from qdevito.io.grids.stored import GridValues
from qdevito.io.npy import write_npy
from qdevito.io.segy.layout import SEGY_SUFFIXES
from qdevito.seismic import Grid
from qdevito.seismic.grid import AXIS_NAMES
from qdevito.seismic.unlabelling import on_grid


def _write_npy(path: Path, grid: GridValues, name: str) -> None:
    write_npy(path, grid.values.shape, grid.values.dtype.str, [grid.values])


_WRITERS = {
    ".npy": _write_npy,
    ".nc": netcdf.write,
    ".rsf": rsf.write,
    ".h5": containers.write_hdf5,
    ".hdf5": containers.write_hdf5,
    ".mat": containers.write_matlab,
    ".bin": raw.write,
    ".raw": raw.write,
}
GRID_SUFFIXES = (*_WRITERS, *SEGY_SUFFIXES)
_NEED_SPACING = (".nc", ".rsf", *SEGY_SUFFIXES)
_LARGEST_MATLAB = 2**32 - 1024


def check_grid_output(path: PathLike, grid: Grid) -> None:
    """Refuse, before any work, an output that `write_grid` could not write."""
    size = 4 * prod(grid.shape)
    if output_suffix(path, GRID_SUFFIXES, "a grid") in SEGY_SUFFIXES:
        size = section_writer.writer_for(Path(path), grid).size(prod(grid.shape[:-1]))
    _check_size(path, size)


def write_grid(path: PathLike, values: ArrayLike, grid: Grid, *, name: str = "image", unit: str = "") -> None:
    """Write `values` on `grid`. Formats that can hold them also get the coordinates, the `name` and the `unit`.

    An xarray array is first put in the grid's order and direction, by its labels.
    """
    values = on_grid(name, values, grid)
    if values.shape != grid.shape or values.dtype.kind not in "fiu":
        raise InputError(f"{path} was not written: {values.dtype} of shape {values.shape} is not real on {grid.shape}.")
    save(path, GridValues(values, tuple(map(float, grid.spacing)), tuple(map(float, grid.origin)), unit), name)


def save(path: PathLike, grid: GridValues, name: str) -> None:
    """Write values whose spacing may be unknown, if the format can do without it."""
    suffix = output_suffix(path, GRID_SUFFIXES, "a grid")
    if not re.fullmatch(r"[A-Za-z]\w{0,30}", name, re.ASCII) or name in (*"xyz", "axes", "units", "spacing", "origin"):
        raise InputError(f"name = {name!r}: give a short word of letters, digits and _, such as 'velocity'.")
    if grid.values.ndim not in AXIS_NAMES and suffix != ".npy":
        raise InputError(f"{path} was not written: an array of shape {grid.values.shape} can only be written as .npy.")
    if np.isnan(grid.values).any():
        raise InputError(f"{path} was not written: the values hold NaN.")
    if grid.vertical == "time" and suffix not in (".npy", ".bin", ".raw"):
        raise InputError(
            f"{path} was not written: the input's vertical axis is time, and the file would call it depth. Write .npy "
            "or, if the input is in depth after all, set vertical = 'depth'."
        )
    if suffix in _NEED_SPACING and grid.spacing is None:
        raise InputError(f"{path} needs coordinates, but the input has none: state its spacing.")
    _check_size(path, grid.values.nbytes)
    origin = grid.origin or (grid.spacing and (0.0,) * grid.values.ndim)
    grid = GridValues(grid.values, grid.spacing, origin, grid.unit)
    if suffix in SEGY_SUFFIXES:
        section_writer.write(Path(path), grid, name)
    else:
        with atomic_output(path) as temporary:
            _WRITERS[suffix](temporary, grid, name)


def _check_size(path: PathLike, size: int) -> None:
    if Path(path).suffix.lower() == ".mat" and size > _LARGEST_MATLAB:
        raise InputError(f"{path}: a MATLAB variable holds at most 4 GB, and this has {size / 1e9:.1f}. Write .h5.")
    check_writable(path, size)
