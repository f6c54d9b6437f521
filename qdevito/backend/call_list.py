"""The calls of one time step with their arguments, built once and run by the C time loop."""

import ctypes
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from qdevito.arrays import Array
from qdevito.backend.compiler import Slot, compile_kernel, time_loop_library
from qdevito.backend.device import Host
from qdevito.backend.tiling import Access, Tiling, skews
from qdevito.errors import RunError
from qdevito.generator.lowering import kernels

#: For each axis, the first index and the one after the last.
Box = Sequence[tuple[int, int]]

_SLOTS = 1 << 15
# The words of a Call in time_loop.c, and those of its CallList that hold the active region.
_CALL_WORDS, _ACTIVE_REGION = 19, slice(3, 6)


class Ring(NamedTuple):
    """An argument that moves through `levels`[i], one every `interval` steps, and is `lag` steps behind."""

    levels: Any
    interval: int = 1
    lag: int = 0


class CallList:
    """Kernels and Python callbacks in order, on a grid of that `shape`. With `direction` −1, time runs backwards."""

    def __init__(self, device: Host, direction: int, shape: tuple[int, ...], tiling: Tiling) -> None:
        self.device = device
        self.direction = direction
        self._library = time_loop_library(device.build)
        self._extent, self._tiling = shape[:2], tiling
        self._slots = np.zeros(_SLOTS, np.int64)
        self._used = 0
        self._calls: list[list[int]] = []
        self._accesses: list[frozenset[Access]] = []
        self._numbers: dict[int, int] = {}
        self._rings: list[list[int]] = []
        self._callbacks: dict[int, Callable[[int], None]] = {}
        # C holds bare pointers to these.
        self._alive: list[Any] = []

    def call(
        self,
        kernel: kernels.Kernel,
        arguments: Mapping[str, Any],
        box: Box,
        *,
        interval: int = 1,
        lag: int = 0,
        active_only: bool = False,
        cells: Sequence[Array] = (),
        spread: Sequence[int] = (0, 0),
    ) -> None:
        """Run `kernel` over `box`, `lag` steps after each multiple of `interval`.

        If `active_only`, it keeps within the active region.
        A kernel over a list gives the `cells` (x, y) where its rows work, in rising order. Where a kernel works up to
        `spread` cells along x and y from its own indices or cells, other than by a stencil, it must say so.
        """
        threads = 1 if self._tiling.threads > 1 else self.device.build.threads
        compiled = compile_kernel(kernel, self.device.build._replace(threads=threads))
        values: dict[str, Any] = {"nthreads": threads, "nthreads_nonaffine": threads, "deviceid": -1, **arguments}
        bounds = [Slot(f"i{axis}_{end}") for axis in range(len(box)) for end in "mM"]
        first = self._used
        self._used += len(compiled.slots)
        for index, slot in enumerate(compiled.slots, first):
            if slot not in bounds:
                self._fill(index, values[slot.argument], slot.shape)
        keys = self._keep((cells[0].astype(np.int64) << 32) + cells[1]) if len(cells) else 0
        slots = [first + compiled.slots.index(bound) for bound in bounds]
        head = [compiled.address, first, interval, self.direction * lag, active_only, keys, len(box)]
        self._calls.append([*head, *_three_axes([end for span in box for end in span]), *_three_axes(slots)])
        if not keys:
            self._extent = tuple(max(size, stop) for size, (_, stop) in zip(self._extent, box, strict=False))
        uses = sorted(kernels.uses(kernel))
        self._accesses.append(frozenset(self._access(arguments[use.argument], use, spread) for use in uses))

    def callback(self, function: Callable[[int], None], interval: int) -> None:
        """Call `function` with the step's number, at each multiple of `interval`, when all before it is done."""
        self._callbacks[len(self._calls)] = function
        self._calls.append([0, 0, interval, *[0] * (_CALL_WORDS - 3)])
        self._accesses.append(frozenset())

    def set_active_region(self, depths: Array, width: int) -> None:
        """Keep the `active_only` kernels within `depths`: a span of z for each column, `width` cells a side."""
        self._depths = np.ascontiguousarray(depths, np.int64)
        self._state[_ACTIVE_REGION] = self._depths.ctypes.data, width, depths[0].size // 2

    def run(self, first: int, stop: int) -> None:
        """Run the steps `first` ≤ n < `stop`, in the list's direction."""
        library, state, count = self._library, self._state, len(self._calls)
        origin = first if self.direction > 0 else stop - 1
        state[:3] = origin, 0, (stop - first) * count
        pointer = ctypes.c_void_p(state.ctypes.data)
        try:
            library.flush_denormals(1, self.device.build.threads)
            self.device.wait()
            while (status := library.run_time_loop(pointer)) == 1:
                steps, call = divmod(int(state[1]) - 1, count)
                self._callbacks[call](origin + steps * self.direction)
                self.device.wait()
        finally:
            library.flush_denormals(0, self.device.build.threads)
        if status:
            raise RunError(f"A compiled loop failed between the steps {first} and {stop}.")

    @cached_property
    def _state(self) -> Array:
        """The CallList of time_loop.c."""
        tiles = [*self._tiling, *self._extent, self._keep(skews(tuple(self._accesses), self._tiling.depth))]
        tables = [np.array(rows, np.int64) for rows in (self._calls, self._rings, self._slots[: self._used])]
        lists = [word for table in tables for word in (self._keep(table), len(table))]
        return np.array([*[0] * _ACTIVE_REGION.stop, self.direction, *tiles, *lists], np.int64)

    def _keep(self, array: Array) -> int:
        self._alive.append(array)
        return int(array.ctypes.data)

    def _access(self, value: Any, use: kernels.Use, spread: Sequence[int]) -> Access:
        ring = value if isinstance(value, Ring) else Ring([value])
        # Which level of a slower ring is meant depends on the step, so they all count as one.
        levels = len(ring.levels) if ring.interval == 1 else 1
        radius = use.radius[0] + spread[0], use.radius[1] + spread[1]
        number = self._numbers.setdefault(self.device.address(ring.levels[0]), len(self._numbers))
        return Access(number, levels, ring.lag, radius, use.writes)

    def _fill(self, slot: int, value: Any, shape: bool) -> None:
        array = value.levels[0] if isinstance(value, Ring) else value
        if isinstance(value, float):
            self._slots.view(np.float64)[slot] = value
        elif isinstance(value, Integral):
            self._slots[slot] = value
        elif shape:
            self._slots[slot] = self._keep(np.array(array.shape, np.int32))
        else:
            assert array.flags.c_contiguous and array.dtype in (np.dtype(self.device.build.precision), np.int32)
            self._alive.append(array)
            self._slots[slot] = first = self.device.address(array)
            if isinstance(value, Ring) and len(value.levels) > 1:
                levels, interval, lag = value
                self._rings.append([slot, first, levels.strides[0], len(levels), interval, self.direction * lag])


def _three_axes(pairs: list[int]) -> list[int]:
    return pairs + [0] * (6 - len(pairs))
