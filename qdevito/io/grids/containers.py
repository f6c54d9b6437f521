"""MATLAB and HDF5 files: named arrays, which may have their geometry beside them."""

from pathlib import Path
from typing import Any

import numpy as np

from qdevito.io.files import parsing
from qdevito.io.grids.companions import NAMES, interpret
from qdevito.io.grids.stored import GridFile, GridValues, Stored, choose_variable
from qdevito.seismic.axes import meaning
from qdevito.seismic.grid import AXIS_NAMES

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_NOTES = ("axes", "units", "spacing", "origin")
_MATLAB_NUMBERS = ("single", "double", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)))


def read_matlab(path: Path, file: GridFile) -> Stored:
    """An array of a MATLAB file up to version 7."""
    from scipy.io import loadmat, whosmat

    with parsing(path, "MATLAB"):
        listing = whosmat(path, appendmat=False)
        name = choose_variable(path, {n: shape for n, shape, kind in listing if kind in _MATLAB_NUMBERS}, file.variable)
        shape = next(shape for n, shape, _ in listing if n == name)
        plain = [(n, size) for n, size, kind in listing if n != name and kind in ("char", *_MATLAB_NUMBERS)]
        beside = [n for n, size in plain if _is_companion(n, size, shape)]
        found = loadmat(path, appendmat=False, variable_names=[name, *beside])
        return interpret(found[name], "MATLAB", name, {n: found[n] for n in beside}, file)


def read_hdf5(path: Path, file: GridFile, *, matlab: bool = False) -> Stored:
    """An array of an HDF5 file. MATLAB 7.3 stores them with their axes reversed."""
    import h5py

    with parsing(path, "HDF5"), h5py.File(path) as store:
        shapes: dict[str, tuple[int, ...]] = {}
        store.visititems(lambda name, item: shapes.update({name: item.shape}) if getattr(item, "shape", None) else None)
        name = choose_variable(path, shapes, file.variable)
        dataset, beside = store[name], dict(store.attrs)
        for group in (store, dataset.parent):
            beside |= dict(group.attrs)
            for key in group:
                item = group[key] if isinstance(group.get(key, getlink=True), h5py.HardLink) else None
                if isinstance(item, h5py.Dataset) and item != dataset and _is_companion(key, item.shape, dataset.shape):
                    is_text = item.attrs.get("MATLAB_class") in (b"char", "char")
                    beside[key] = "".join(map(chr, item[()].ravel())) if is_text else item[()]
                    beside |= {
                        f"{key}_{word}": item.attrs[word] for word in ("units", "positive") if word in item.attrs
                    }
        beside |= {key: dataset.attrs[key] for key in dataset.attrs if key != "DIMENSION_LIST"}
        values, kind = (dataset[()].T, "MATLAB 7.3") if matlab else (dataset[()], "HDF5")
        return interpret(values, kind, name, beside, file)


def _is_companion(name: str, shape: tuple[int, ...] | None, of: tuple[int, ...]) -> bool:
    """Whether a variable may describe an array of the shape `of`."""
    small = shape is not None and np.prod(shape) <= max(100, *of)
    return bool(small and (name.lower() in NAMES or meaning(name)))


def write_matlab(path: Path, grid: GridValues, name: str) -> None:
    """The array, and variables for its axes, units, spacing and origin."""
    from scipy.io import savemat

    savemat(path, {name: grid.values, **_notes(grid)}, appendmat=False)


def write_hdf5(path: Path, grid: GridValues, name: str) -> None:
    """The array, with attributes for its axes, units, spacing and origin."""
    import h5py

    # Through a Python file, a full disk raises the usual error.
    with path.open("wb+") as file, h5py.File(file, "w") as store:
        store.create_dataset(name, data=grid.values).attrs.update(_notes(grid))


def _notes(grid: GridValues) -> dict[str, Any]:
    notes = (AXIS_NAMES[grid.values.ndim], grid.unit, grid.spacing, grid.origin)
    return {key: note for key, note in zip(_NOTES, notes, strict=True) if note}
