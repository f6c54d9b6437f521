"""FFTW's plans as bare addresses, so that compiled loops can transform without coming back to Python."""

import ctypes
from contextlib import nullcontext
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from qdevito.fft.plans import aligned_zeros
from qdevito.fft.wisdom import planned

_FLAGS = {"FFTW_MEASURE": 0, "FFTW_WISDOM_ONLY": 1 << 21}


class DirectPlans(NamedTuple):
    """`execute(plan, source, target)` is a C function, and the others are its plans, unnormalised and on one thread."""

    execute: int
    forward: int
    inverse: int


@cache
def direct_plans(sizes: tuple[int, ...], dtype: type, backend: str) -> DirectPlans | None:
    """Complex transforms between two separate, aligned arrays of `sizes`; None if the `backend` offers none."""
    if backend != "fftw":
        return None
    from pyfftw import pyfftw

    # These calls keep the GIL, since pyFFTW may destroy a plan in another thread, and FFTW's planner is shared.
    library, prefix = ctypes.PyDLL(pyfftw.__file__), "fftwf_" if np.dtype(dtype) == np.complex64 else "fftw_"
    execute, make, set_threads = (
        getattr(library, prefix + name, None) for name in ("execute_dft", "plan_dft", "plan_with_nthreads")
    )
    if execute is None or make is None:  # FFTW is linked statically into this pyFFTW.
        return None
    make.restype = ctypes.c_void_p
    arrays = [aligned_zeros(sizes, dtype) for _ in range(2)]
    shape, pointers = (ctypes.c_int * len(sizes))(*sizes), [ctypes.c_void_p(array.ctypes.data) for array in arrays]

    def plan(sign: int) -> Any:
        def attempt(flag: str) -> int:
            if set_threads is not None:
                set_threads(1)
            if not (made := make(len(sizes), shape, *pointers, sign, _FLAGS[flag])):
                raise RuntimeError(f"FFTW has no plan for {sizes}.")
            return int(made)

        return planned(attempt, nullcontext())

    return DirectPlans(ctypes.cast(execute, ctypes.c_void_p).value or 0, plan(-1), plan(1))
