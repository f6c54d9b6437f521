"""The calls of one time step with their arguments, built once and replayed by C."""

import ctypes
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import RunError
from qdevito.generator import kernels
from qdevito.runtime.compiler import compile_kernel, replay_library
from qdevito.runtime.device import Host

#: For each axis, the first index and the one after the last.
Box = Sequence[tuple[int, int]]

# Rows of this many cells along the two slow axes of a 3D sweep keep a stencil's planes in cache.
_BLOCK = (32, 16)
_SLOTS = 1 << 15


class Ring(NamedTuple):
    """An argument that moves through `levels`[i], one every `interval` steps, and is `lag` steps behind."""

    levels: Any
    interval: int = 1
    lag: int = 0


class Tape:
    """Kernels and Python callbacks in order. With `direction` −1, time runs backwards."""

    def __init__(self, device: Host, direction: int) -> None:
        self.device = device
        self.direction = direction
        self._slots = np.zeros(_SLOTS, np.int64)
        self._used = 0
        self._calls: list[list[int]] = []
        self._rings: list[list[int]] = []
        self._callbacks: dict[int, Callable[[int], None]] = {}
        self._confined: list[tuple[list[list[int]], Box]] = []
        # C holds bare pointers to these.
        self._alive: list[Any] = []
        self._tables: tuple[Array, ...] = ()

    def call(
        self,
        kernel: kernels.Kernel,
        arguments: Mapping[str, Any],
        box: Box,
        *,
        interval: int = 1,
        lag: int = 0,
        confined: bool = False,
    ) -> None:
        """Run `kernel` over `box`, `lag` steps after each multiple of `interval`; `confine` acts on it if `confined`."""
        compiled = compile_kernel(kernel, self.device.build)
        threads = self.device.build.threads
        values: dict[str, Any] = {"nthreads": threads, "nthreads_nonaffine": threads, "deviceid": -1, **arguments}
        for axis, (first, stop) in enumerate(box):
            values |= {f"i{axis}_m": first, f"i{axis}_M": stop - 1}
        values |= {f"i{axis}0_blk0_size": size for axis, size in enumerate(_BLOCK)}
        index = {name: self._used + offset for offset, name in enumerate(compiled.slots)}
        self._calls.append([compiled.address, self._address(self._used), interval, self.direction * lag])
        self._used += len(index)
        for name, slot in index.items():
            self._fill(slot, values[name.removesuffix(".size")], name.endswith(".size"))
        if confined:
            self._confined.append(([[index[f"i{a}_m"], index[f"i{a}_M"]] for a in range(len(box))], box))

    def callback(self, function: Callable[[int], None], interval: int) -> None:
        """Call `function` with the step's number, at each multiple of `interval`."""
        self._callbacks[len(self._calls)] = function
        self._calls.append([0, 0, interval, 0])

    def confine(self, box: Box) -> None:
        """Keep the confined kernels within `box` from now on."""
        *_, slots, own = self._finish()
        limits = np.array(box)
        self._slots[slots[..., 0]] = np.maximum(own[..., 0], limits[:, 0])
        self._slots[slots[..., 1]] = np.minimum(own[..., 1], limits[:, 1]) - 1

    def play(self, first: int, stop: int) -> None:
        """Run the steps `first` ≤ n < `stop`, in the tape's direction."""
        state = self._finish()[2]
        state[5:] = (first, stop, 0) if self.direction > 0 else (stop - 1, first - 1, 0)
        pointer = ctypes.c_void_p(state.ctypes.data)
        try:
            self._library.flush_denormals(1, self.device.build.threads)
            self.device.wait()
            while (status := self._library.replay(pointer)) == 1:
                self._callbacks[state[7] - 1](int(state[5]))
                self.device.wait()
        finally:
            self._library.flush_denormals(0, self.device.build.threads)
        if status:
            raise RunError(f"A compiled loop failed at step {state[5]}.")

    def _finish(self) -> tuple[Array, ...]:
        if not self._tables:
            self._library = replay_library(self.device.build)
            calls, rings = np.array(self._calls, np.int64), np.array(self._rings, np.int64)
            state = np.array(
                [calls.ctypes.data, len(calls), rings.ctypes.data, len(rings), self.direction, 0, 0, 0], np.int64
            )
            self._tables = (calls, rings, state, *(np.array(column) for column in zip(*self._confined, strict=True)))
        return self._tables

    def _address(self, slot: int) -> int:
        return int(self._slots[slot:].ctypes.data)

    def _fill(self, slot: int, value: Any, size: bool) -> None:
        array = value.levels[0] if isinstance(value, Ring) else value
        if isinstance(value, float):
            self._slots.view(np.float64)[slot] = value
        elif isinstance(value, Integral):
            self._slots[slot] = value
        elif size:
            self._alive.append(np.array(array.shape, np.int32))
            self._slots[slot] = self._alive[-1].ctypes.data
        else:
            assert array.flags.c_contiguous and array.dtype in (np.dtype(self.device.build.precision), np.int32)
            self._alive.append(array)
            self._slots[slot] = first = self.device.address(array)
            if isinstance(value, Ring) and len(value.levels) > 1:
                levels, interval, lag = value
                self._rings.append(
                    [self._address(slot), first, levels.strides[0], len(levels), interval, self.direction * lag]
                )
