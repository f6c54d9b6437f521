"""NumPy's .npy files."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.io.files import existing_file, first_bytes, parsing


def is_npy(path: Path) -> bool:
    """Whether the file starts as a .npy file does."""
    return first_bytes(path, 6) == b"\x93NUMPY"


def read_npy(path: Path) -> Array:
    """The array, mapped so that a false shape in the header allocates nothing. Pickled objects are refused."""
    with parsing(existing_file(path), ".npy"):
        values: Array = np.load(path, mmap_mode="r", allow_pickle=False)
    if values.dtype.kind not in "fiu":
        raise InputError(f"{path} holds values of type {values.dtype}: give real numbers.")
    return values


def write_npy(path: Path, shape: tuple[int, ...], dtype: str, blocks: Iterable[Array]) -> None:
    """Write an array of `shape` from successive `blocks` of its rows."""
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": dtype, "fortran_order": False, "shape": shape})
        for block in blocks:
            file.write(np.ascontiguousarray(block, dtype).data)
