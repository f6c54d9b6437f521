"""The functions of loops.c."""

import ctypes
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from qdevito.arrays import Array
from qdevito.backend.native import host_flags, library

_ARGUMENTS = {"down": 5, "up": 3, "down_stage": 5, "up_stage": 4, "correlate": 4, "correlate_adjoint": 4}


@cache
def loops(dtype: type, threaded: bool = False) -> Any:
    """Compiled for real numbers of `dtype`. Every argument is an address or a count, and every call frees the GIL."""
    real = "float" if np.dtype(dtype) == np.float32 else "double"
    code = f"typedef {real} real;\n{Path(__file__).with_name('loops.c').read_text(encoding='utf-8')}"
    functions = library(code, host_flags(2 if threaded else 1))
    for name, count in _ARGUMENTS.items():
        getattr(functions, name).argtypes, getattr(functions, name).restype = [ctypes.c_void_p] * count, None
    return functions


def address(array: Array | None) -> int:
    """Where a contiguous `array` starts; null for None."""
    if array is None:
        return 0
    assert array.flags.c_contiguous
    return int(array.ctypes.data)


def record(*members: int | Array | None) -> Any:
    """A struct of loops.c, whose `members` are counts and arrays. It keeps the arrays alive."""
    words = [member if isinstance(member, int) else address(member) for member in members]
    struct = (ctypes.c_int64 * len(words))(*words)
    struct.members = members  # type: ignore[attr-defined]
    return struct
