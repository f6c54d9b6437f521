"""NetCDF files, through xarray."""

from pathlib import Path
from typing import Any

import numpy as np

from qdevito.errors import InputError
from qdevito.io.files import first_bytes, parsing
from qdevito.io.grids.stored import GridFile, GridValues, Stored, choose_variable
from qdevito.seismic.axes import meaning
from qdevito.seismic.cf import read_labels
from qdevito.seismic.labels import on_axes


def has_dimensions(path: Path) -> bool:
    """Whether an HDF5 file has the named dimensions that make it NetCDF-4."""
    import h5py

    with parsing(path, "HDF5"), h5py.File(path) as store:
        links = [name for name in store if isinstance(store.get(name, getlink=True), h5py.HardLink)]
        return any("DIMENSION_LIST" in store[name].attrs for name in links)


def read(path: Path, file: GridFile) -> Stored:
    """A variable, unpacked, with what its coordinates and attributes say by the CF conventions."""
    import xarray

    engine = "scipy" if first_bytes(path, 3) == b"CDF" else "h5netcdf"
    options: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "create_default_indexes": False}
    with parsing(path, "NetCDF"), xarray.open_dataset(path, engine=engine, **options) as dataset:
        shapes = {str(name): array.shape for name, array in dataset.data_vars.items()}
        # Coordinates are often stored as plain variables, under other names than their dimensions have.
        lists = [name for name, shape in shapes.items() if len(shape) == 1 and meaning(name)]
        name = choose_variable(path, shapes, file.variable)
        array = dataset.set_coords([other for other in lists if other != name])[name].squeeze(drop=True).load()
        found = read_labels(array)
    if file.spacing is None and (flaws := [axis.flaw for axis in found.axes if axis.flaw]):
        raise InputError(f"{path}: {flaws[0]}. Interpolate it onto even steps.")
    title = " ".join([name, *(str(array.attrs.get(key, "")) for key in ("long_name", "standard_name"))])
    findings = found.findings + (() if file.axes else found.order_doubts)
    return Stored(found.values, "NetCDF", found.order, True, found.axes, found.unit, title, findings)


def write(path: Path, grid: GridValues, name: str) -> None:
    """NetCDF-4, with coordinates in metres."""
    assert grid.spacing and grid.origin
    sizes = zip(grid.values.shape, grid.spacing, grid.origin, strict=True)
    array = on_axes(grid.values, [start + step * np.arange(count) for count, step, start in sizes], name, grid.unit)
    # HDF5 does not recover from a full disk, so the file is made in memory.
    path.write_bytes(array.to_netcdf(engine="h5netcdf"))
