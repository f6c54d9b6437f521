"""Where a wavefield's arrays live: in the host's memory, or in a GPU's."""

import os
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from qdevito.arrays import Array
from qdevito.backend.compiler import Build, offloads
from qdevito.backend.targets import TARGETS
from qdevito.errors import InputError
from qdevito.fft import aligned_zeros


class Host:
    """Arrays in the host's memory, for the loops of `build`, transformed by the back end `fft`."""

    #: Whether the loops can read and write the host's arrays themselves.
    shared = True

    def __init__(self, build: Build, fft: str) -> None:
        self.build, self.fft = build, fft

    def zeros(self, shape: tuple[int, ...], dtype: Any = None) -> Any:
        """A new array, by default in the loops' precision."""
        return aligned_zeros(shape, dtype or self.build.precision)

    def put(self, array: Array) -> Any:
        """A host array for the loops to read; it may be the same one."""
        return array

    def get(self, array: Any) -> Array:
        """An array of the loops on the host; it may be the same one."""
        return np.asarray(array)

    def address(self, array: Any) -> int:
        """The pointer that a loop takes."""
        return int(array.ctypes.data)

    def wait(self) -> None:
        """Return when the array operations issued so far are done."""


class Gpu(Host):
    """CuPy's arrays, which the loops take as device pointers, so that no array is mapped or copied for a call."""

    shared = False

    def __init__(self, build: Build, cupy: Any) -> None:
        super().__init__(build, "cufft")
        self._cupy = cupy

    def zeros(self, shape: tuple[int, ...], dtype: Any = None) -> Any:
        """See `Host`."""
        return self._cupy.zeros(shape, dtype or self.build.precision)

    def put(self, array: Array) -> Any:
        """See `Host`."""
        return self._cupy.asarray(array)

    def get(self, array: Any) -> Array:
        """See `Host`."""
        return np.asarray(self._cupy.asnumpy(array))

    def address(self, array: Any) -> int:
        """See `Host`."""
        return int(array.data.ptr)

    def wait(self) -> None:
        """See `Host`. The loops do not run on CuPy's stream, but each returns only when it is done."""
        self._cupy.cuda.get_current_stream().synchronize()


def open_device(target: str, precision: str, threads: int, fft: str) -> Host:
    """The device of a target. With QDEVITO_OFFLOAD=host, the code of a GPU target runs on the host, to check it."""
    if not TARGETS[target].gpu:
        return Host(Build(precision, target, threads, offload=False), fft)
    if os.environ.get("QDEVITO_OFFLOAD") == "host":
        return Host(Build(precision, target, 1, offload=False), fft)
    return Gpu(Build(precision, target, 1, offload=True), _require_gpu(target))


def _require_gpu(target: str) -> Any:
    cupy = _working_cupy(target)
    # A loop on one GPU would otherwise be handed pointers into the memory of another.
    chosen = {name: os.environ.get(name, "0").strip() for name in ("ACC_DEVICE_NUM", "OMP_DEFAULT_DEVICE")}
    for name, number in (chosen | {"CuPy's current device": str(cupy.cuda.runtime.getDevice())}).items():
        if number != "0":
            raise InputError(
                f"{name} is {number}, but target = {target!r} runs on device 0: leave it at that, and choose the GPU "
                "with CUDA_VISIBLE_DEVICES."
            )
    return cupy


@cache
def _working_cupy(target: str) -> Any:
    def missing(what: str) -> InputError:
        return InputError(f'target = {target!r} needs an NVIDIA GPU, but {what}. Or set target = "cpu".')

    try:
        cupy = import_module("cupy")
    except ImportError:
        raise missing('CuPy is not installed: install the "gpu" extra, or the CuPy build for your CUDA') from None
    try:
        # This also makes CuPy's context the current one, which gcc's runtime then shares.
        probe = cupy.zeros(2, "float32")
    except RuntimeError as error:
        raise missing(f"CuPy finds none ({error}): check the driver and CUDA_VISIBLE_DEVICES") from None
    try:
        # CuPy's wheels hold neither cuFFT nor NVRTC, and it looks for each only when first used.
        cupy.fft.rfftn(probe)
        probe.max()
    except Exception as error:
        raise missing(f"CuPy cannot compute on it ({error}): install the CUDA Toolkit that CuPy is built for") from None
    if not offloads(target):
        raise missing("gcc cannot run code on it: install its nvptx offload compiler, such as gcc-offload-nvptx")
    return cupy
