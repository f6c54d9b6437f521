"""NetCDF files, through xarray."""

from pathlib import Path
from typing import Any

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.io.files import first_bytes, parsing
from qdevito.io.grids.stored import GridFile, GridValues, Stored, axes_from_labels, choose_variable
from qdevito.io.units import factor_to
from qdevito.seismic.labels import on_axes


def has_dimensions(path: Path) -> bool:
    """Whether an HDF5 file has the named dimensions that make it NetCDF-4."""
    import h5py

    with parsing(path, "HDF5"), h5py.File(path) as store:
        links = [name for name in store if isinstance(store.get(name, getlink=True), h5py.HardLink)]
        return any("DIMENSION_LIST" in store[name].attrs for name in links)


def read(path: Path, file: GridFile) -> Stored:
    """A variable, flipped so that its coordinates increase and z points down."""
    import xarray

    engine = "scipy" if first_bytes(path, 3) == b"CDF" else "h5netcdf"
    options: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "create_default_indexes": False}
    with parsing(path, "NetCDF"), xarray.open_dataset(path, engine=engine, **options) as dataset:
        shapes = {str(name): array.shape for name, array in dataset.data_vars.items()}
        array = dataset[choose_variable(path, shapes, file.variable)].squeeze(drop=True).load()
    values, spacing, origin = np.array(array.values), {}, {}
    axes = file.axes or axes_from_labels(map(str, array.dims))
    for number, (axis, name) in enumerate(zip(axes or "", array.dims, strict=False)):
        if name not in array.coords:
            continue
        stored = array.coords[name]
        upward = axis == "z" and (stored.attrs.get("positive") == "up" or name in ("elevation", "height"))
        points = stored.values.astype(np.float64) * (-1 if upward else 1)
        if points[-1] < points[0]:
            points, values = points[::-1], np.flip(values, number)
        if file.spacing is None:
            factor = factor_to("m", f"{path}: the coordinate {name}", str(stored.attrs.get("units", "")))
            spacing[axis], origin[axis] = factor * _step(path, str(name), points, stored.dtype), factor * points[0]
        elif file.origin is None:
            origin[axis] = points[0] * factor_to("m", f"{path}: {name}", str(stored.attrs.get("units", "")))
    return Stored(values, "NetCDF", axes, spacing, origin, str(array.attrs.get("units", "")))


def write(path: Path, grid: GridValues, name: str) -> None:
    """NetCDF-4, with coordinates in metres."""
    assert grid.spacing and grid.origin
    sizes = zip(grid.values.shape, grid.spacing, grid.origin, strict=True)
    array = on_axes(grid.values, [start + step * np.arange(count) for count, step, start in sizes], name, grid.unit)
    # HDF5 does not recover from a full disk, so the file is made in memory.
    path.write_bytes(array.to_netcdf(engine="h5netcdf"))


def _step(path: Path, name: str, points: Array, stored: np.dtype[Any]) -> float:
    step = float(points[-1] - points[0]) / (len(points) - 1)
    rounding = np.finfo(stored).eps * np.abs(points).max() if stored.kind == "f" else 0
    if not step > 0 or np.abs(points - points[0] - step * np.arange(len(points))).max() > 1e-3 * step + rounding:
        raise InputError(f"{path}: the coordinate {name} is not evenly spaced. Interpolate it onto even steps.")
    return float(f"{step:.12g}")
