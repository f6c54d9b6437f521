"""Transforms bound to their arrays, by FFTW, SciPy or, for CuPy's arrays, cuFFT."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from qdevito.arrays import Array
from qdevito.errors import require_choice
from qdevito.fft.wisdom import planned

BACKENDS = ("fftw", "scipy")
ALIGNMENT = 64


def smooth_size(n: int) -> int:
    """The smallest even size of `n` or more that is a power of two times a small odd number: fast to transform."""
    return min(odd << max(1, (-(-n // odd) - 1).bit_length()) for odd in (1, 3, 5, 7, 9, 15, 25))


def aligned_zeros(shape: Sequence[int], dtype: DTypeLike) -> Array:
    """A zero array that starts on a cache line, as the fastest transforms need."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + ALIGNMENT, np.uint8)
    start = -raw.ctypes.data % ALIGNMENT
    return raw[start : start + size].view(dtype).reshape(shape)


def plan(
    source: Array, target: Array, axes: Sequence[int], *, inverse: bool = False, backend: str = "fftw", threads: int = 1
) -> Callable[[], None]:
    """A call that transforms `source` into `target` along `axes`, unnormalised in both directions.

    A real `source` or `target` makes it a real transform, halved along the last of `axes`. Planning keeps the contents
    of both arrays. Running keeps `source`, unless the transform is from complex to real along several axes.
    """
    require_choice("fft", backend, (*BACKENDS, "cufft"))
    if np.isrealobj(source if inverse else target):
        raise ValueError("The spectrum must be complex: it is the target of a forward transform.")
    if backend == "fftw":
        return _fftw(source, target, tuple(axes), inverse, threads)
    if backend == "cufft":
        return _by_module(import_module("cupy.fft"), source, target, tuple(axes), inverse)
    return _by_module(import_module("scipy.fft"), source, target, tuple(axes), inverse, workers=threads)


def _fftw(source: Array, target: Array, axes: tuple[int, ...], inverse: bool, threads: int) -> Callable[[], None]:
    import pyfftw

    direction = "FFTW_BACKWARD" if inverse else "FFTW_FORWARD"
    transform = planned(
        lambda flag: pyfftw.FFTW(source, target, axes, direction, (flag,), threads), _kept(source, target)
    )
    execute: Callable[[], None] = transform.execute
    return execute


@contextmanager
def _kept(*arrays: Array) -> Iterator[None]:
    copies = [array.copy() for array in arrays]
    yield
    for array, copy in zip(arrays, copies, strict=True):
        array[...] = copy


def _by_module(
    fft: Any, source: Array, target: Array, axes: tuple[int, ...], inverse: bool, **options: int
) -> Callable[[], None]:
    """SciPy and CuPy have the same functions, and keep their own plans."""
    signal = target if inverse else source
    forward, backward = (fft.rfftn, fft.irfftn) if np.isrealobj(signal) else (fft.fftn, fft.ifftn)
    function, unnormalised = (backward, "forward") if inverse else (forward, "backward")
    sizes = tuple(signal.shape[axis] for axis in axes)

    def execute() -> None:
        target[...] = function(source, sizes, axes, unnormalised, **options)

    return execute
