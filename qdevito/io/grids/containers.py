"""MATLAB and HDF5 files: named arrays, which may have their geometry beside them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from qdevito.arrays import Array
from qdevito.io.files import parsing
from qdevito.io.grids.stored import GridFile, GridValues, Stored, choose_variable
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
        notes = [n for n, shape, kind in listing if n in _NOTES and max(shape) < 100 and kind in ("char", "double")]
        found = loadmat(path, appendmat=False, variable_names=[name, *notes])
        return _stored(found[name], "MATLAB", found.get)


def read_hdf5(path: Path, file: GridFile, *, matlab: bool = False) -> Stored:
    """An array of an HDF5 file. MATLAB 7.3 stores them with their axes reversed."""
    import h5py

    with parsing(path, "HDF5"), h5py.File(path) as store:
        shapes: dict[str, tuple[int, ...]] = {}
        store.visititems(lambda name, item: shapes.update({name: item.shape}) if getattr(item, "shape", None) else None)
        dataset = store[choose_variable(path, shapes, file.variable)]
        if matlab:
            return Stored(dataset[()].T, "MATLAB 7.3")
        notes = dict(dataset.attrs)
        # JUDI keeps the shape, spacing and origin, each for (x, z), as n, d and o.
        if all(shapes.get(key) == (dataset.ndim,) for key in "ndo") and tuple(store["n"]) == dataset.shape[::-1]:
            notes |= {"axes": AXIS_NAMES[dataset.ndim][::-1], "spacing": store["d"][()], "origin": store["o"][()]}
        return _stored(dataset[()], "HDF5", notes.get)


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


def _stored(values: Array, kind: str, note: Callable[[str], Any]) -> Stored:
    def text(key: str) -> str:
        return "" if note(key) is None else "".join(np.ravel(note(key)).astype(str))

    def by_axis(key: str) -> dict[str, float]:
        numbers = np.ravel(note(key))
        known = axes and numbers.size == len(axes) and numbers.dtype.kind in "fiu"
        return dict(zip(names, map(float, numbers), strict=True)) if known else {}

    names = AXIS_NAMES.get(values.ndim, "")
    axes = text("axes") if names and sorted(text("axes")) == sorted(names) else None
    return Stored(values, kind, axes, by_axis("spacing"), by_axis("origin"), text("units"))
