"""Reading a grid of any format into SI units and the order (x, z) or (x, y, z)."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, warn
from qdevito.io.files import PathLike, existing_file, first_bytes
from qdevito.io.grids import containers, netcdf, raw, rsf, sections
from qdevito.io.grids.stored import GridFile, GridValues, Stored
from qdevito.io.npy import is_npy, read_npy
from qdevito.io.segy.layout import is_trace_file
from qdevito.io.units import find_unit
from qdevito.seismic.grid import AXIS_NAMES

_RAW = "raw binary"
# The units that hold a power of velocity or Q: that power, and the unit of the result.
_POWERS = {"s/m": (-1, "m/s"), "s2/m2": (-2, "m/s"), "1/q": (-1, "1")}


def read_grid(file: PathLike | GridFile) -> GridValues:
    """A model or an image. Slowness and squared slowness come out as velocity, and 1/Q as Q."""
    file = as_grid_file(file)
    stored = read_stored(file)
    grid = arrange(file, stored)
    warn_of_doubt(file, stored, grid)
    return grid


def as_grid_file(file: PathLike | GridFile) -> GridFile:
    """A path as a `GridFile` that states nothing."""
    return file if isinstance(file, GridFile) else GridFile(file)


def grid_format(file: GridFile) -> str:
    """Which format the file's content shows, or failing that its name."""
    path = existing_file(file.path)
    head, suffix = first_bytes(path, 520), path.suffix.lower()
    if is_npy(path):
        return ".npy"
    if head[:6] == b"MATLAB":
        return "MATLAB 7.3" if head[512:] == containers.HDF5_SIGNATURE else "MATLAB"
    if head[:8] == containers.HDF5_SIGNATURE:
        return "NetCDF" if netcdf.has_dimensions(path) else "HDF5"
    if head[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
        return "NetCDF"
    if raw.fits(path, file):
        return _RAW
    if rsf.is_rsf(path):
        return "RSF"
    if is_trace_file(path):
        return "traces"
    if suffix in (".npy", ".npz", ".pkl", ".nc", ".h5", ".hdf5"):
        raise InputError(
            f"{path} is not .npy, NetCDF or HDF5 inside. Archives and pickles are not read: use numpy.save."
        )
    return "MATLAB" if suffix == ".mat" else _RAW


def read_stored(file: GridFile, fallback_shape: Sequence[int] | None = None) -> Stored:
    """The array as its file holds it. `fallback_shape` serves for a raw file of no stated shape."""
    if file.kind is not None:
        raise InputError(f"{file.path}: kind = {file.kind!r} applies only to a model's velocity. Leave it out.")
    path, shaped = Path(file.path), replace(file, shape=fallback_shape if file.shape is None else file.shape)
    kind = grid_format(shaped)
    for key, kinds in (("dtype", (_RAW,)), ("variable", ("MATLAB", "MATLAB 7.3", "HDF5", "NetCDF"))):
        if getattr(file, key) is not None and kind not in kinds:
            raise InputError(
                f"{path}: {key} = {getattr(file, key)!r} applies only to {', '.join(kinds)}. Leave it out."
            )
    if kind == ".npy":
        values = read_npy(path)
        return Stored(values, kind, AXIS_NAMES.get(values.ndim))
    if kind == "MATLAB 7.3":
        return containers.read_hdf5(path, file, matlab=True)
    readers = {"MATLAB": containers.read_matlab, "HDF5": containers.read_hdf5, "NetCDF": netcdf.read, "RSF": rsf.read}
    return (readers | {"traces": sections.read, _RAW: raw.read})[kind](path, shaped)


def arrange(file: GridFile, stored: Stored) -> GridValues:
    """Apply the order and the unit, as the user states them or else as the file does."""
    values = stored.values
    if values.dtype.kind not in "fiu" or not values.size:
        raise InputError(f"{file.path} holds {values.size} values of type {values.dtype}: give real numbers.")
    names = AXIS_NAMES.get(values.ndim, "")
    axes = file.axes or stored.axes or names
    if sorted(axes) != sorted(names):
        raise InputError(f"{file.path} holds an array of shape {values.shape}, which does not suit axes = {axes!r}.")
    values = values.transpose([axes.index(name) for name in names]) if names else values
    if file.shape is not None and values.shape != tuple(file.shape):
        raise shape_error(file, values.shape, file.shape)
    with np.errstate(invalid="ignore"):
        values = np.array(values, np.float64 if values.dtype.itemsize > 4 else np.float32, order="C")
    if (missing := np.isnan(values)).any():
        index = tuple(map(int, np.unravel_index(missing.argmax(), values.shape)))
        raise InputError(f"{file.path} holds NaN at index {index} ({missing.sum()} such cells): fill them in.")
    spacing = _per_axis(file, "spacing", stored.spacing, names)
    if spacing is not None and min(spacing) <= 0:
        raise InputError(f"{file.path} has the spacing {list(spacing)}: give positive steps in metres.")
    values, unit = _to_si(file, values, file.unit or stored.unit)
    return GridValues(values, spacing, _per_axis(file, "origin", stored.origin, names), unit)


def shape_error(file: GridFile, found: Sequence[int], wanted: Sequence[int]) -> InputError:
    """The error for an array that is not of the shape stated for it."""
    if sorted(found) == sorted(wanted):
        cure = "Its axes seem to be in another order: state that, as in axes = 'zx'."
    else:
        cure = "If it lies on a grid of its own, state this file's spacing, and it will be resampled."
    return InputError(f"{file.path} has the shape {tuple(found)}, but {tuple(wanted)} is expected. {cure}")


def warn_of_doubt(file: GridFile, stored: Stored, grid: GridValues) -> None:
    """Say so when the spacing in use is a guess."""
    if stored.doubt and file.spacing is None and grid.spacing:
        warn(f"{file.path}: the spacing is taken as {list(grid.spacing)} m, but {stored.doubt}. State the spacing.")


def _per_axis(file: GridFile, key: str, stored: dict[str, float], names: str) -> tuple[float, ...] | None:
    stated = getattr(file, key)
    if stated is None and (not names or set(stored) != set(names)):
        return None
    numbers = np.array([stored[name] for name in names] if stated is None else stated, np.float64)
    numbers = np.full(len(names), numbers) if numbers.ndim == 0 else numbers
    if not names or numbers.shape != (len(names),) or not np.isfinite(numbers).all():
        raise InputError(f"{file.path} has {key} = {numbers.tolist()}: give a finite number for each of its axes.")
    return tuple(numbers.tolist())


def _to_si(file: GridFile, values: Array, text: str) -> tuple[Array, str]:
    if (unit := find_unit(text)) is None:
        return values, text
    values *= unit.factor
    if unit.si not in _POWERS:
        return values, unit.si
    power, result = _POWERS[unit.si]
    if (values < 0).any():
        raise InputError(f"{file.path} holds negative values, down to {values.min():g}, which cannot be in {text}.")
    with np.errstate(divide="ignore"):
        return np.abs(values) ** (1 / power), result
