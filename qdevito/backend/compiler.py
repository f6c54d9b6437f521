"""From a kernel to its C, and to machine code for the CPU or a GPU."""

import ctypes
import json
import tempfile
import threading
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from qdevito.backend.native import cache_folder, digest, host_flags, library
from qdevito.backend.targets import TARGETS
from qdevito.errors import RunError
from qdevito.generator.lowering import kernels

_SLOT = "typedef union { void *pointer; long long integer; double real; } Slot;"
# Devito is not thread-safe.
_LOCK = threading.Lock()


class Build(NamedTuple):
    """How loops are compiled and run. Without `offload`, the code of a GPU target runs on the host."""

    precision: str
    target: str
    threads: int
    offload: bool

    @property
    def flags(self) -> tuple[str, ...]:
        """The compiler's flags."""
        return TARGETS[self.target].flags(self.threads, self.offload)


class Slot(NamedTuple):
    """What one 8-byte word of a call holds: an `argument` of the loop, or the `shape` of that array."""

    argument: str
    shape: bool = False


class Compiled(NamedTuple):
    """The `address` of a function that takes one array of 8-byte slots, whose meanings are `slots`."""

    address: int
    slots: tuple[Slot, ...]


def compile_kernel(kernel: kernels.Kernel, build: Build) -> Compiled:
    """The kernel as machine code. Devito is imported only if the cache folder lacks its C."""
    with _LOCK:
        code, slots = _source(kernel, build.precision, build.target)
    address = ctypes.cast(library(code, build.flags).entry, ctypes.c_void_p).value
    assert address
    return Compiled(address, slots)


def kernel_source(kernel: kernels.Kernel, precision: str, target: str) -> str:
    """The complete C of one loop."""
    with _LOCK:
        return _source(kernel, precision, target)[0]


def compile_to_ptx(source: str, target: str) -> bytes:
    """The library that gcc's offload compiler makes of `source`, with the PTX inside it."""
    return Path(library(source, Build("float32", target, 1, offload=True).flags)._name).read_bytes()


def offloads(target: str) -> bool:
    """Whether code for `target` really runs on a device, where gcc would silently fall back to the host."""
    try:
        return bool(library(TARGETS[target].probe, Build("float32", target, 1, offload=True).flags).probe())
    except RunError:
        return False


def time_loop_library(build: Build) -> Any:
    """The functions of time_loop.c."""
    return library(_time_loop_source(), host_flags(build.threads))


@cache
def _time_loop_source() -> str:
    return Path(__file__).with_name("time_loop.c").read_text()


@cache
def _source(kernel: kernels.Kernel, precision: str, target: str) -> tuple[str, tuple[Slot, ...]]:
    path = cache_folder() / f"{digest(_emitter_version(), repr(kernel), precision, target)}.json"
    try:
        code, arguments = json.loads(path.read_text())
    except (OSError, ValueError):
        from qdevito.backend.assumed_gcc import assumed_gcc
        from qdevito.backend.emit import emit

        with assumed_gcc():
            code, arguments = emit(kernel, precision, TARGETS[target])
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            draft = Path(scratch, path.name)
            draft.write_text(json.dumps([code, arguments]))
            draft.replace(path)
    entry, slots = _entry(kernel, arguments)
    return f"{code}\n{entry}", slots


def _entry(kernel: kernels.Kernel, arguments: list[tuple[str, str]]) -> tuple[str, tuple[Slot, ...]]:
    """C that unpacks slots into the arguments of Devito's function, and what each slot holds."""
    layouts = kernel.layouts if isinstance(kernel, kernels.LoopNest) else ()
    # Arrays of one layout share their sizes, which lets the compiler share their address arithmetic.
    sizes = {f"a{index}": f"a{layouts.index(layout)}" for index, layout in enumerate(layouts)}
    slots: dict[Slot, int] = {}

    def slot(name: str, member: str, shape: bool = False) -> str:
        return f"slots[{slots.setdefault(Slot(name, shape), len(slots))}].{member}"

    def argument(name: str, kind: str) -> str:
        if kind == "array":
            size = slot(sizes.get(name, name), "pointer", shape=True)
            return f"&(struct dataobj){{.data = {slot(name, 'pointer')}, .size = {size}}}"
        return "&(struct profiler){0}" if kind == "timers" else slot(name, "integer" if kind == "int" else "real")

    call = ", ".join(argument(name, kind) for name, kind in arguments)
    return f"{_SLOT}\n__attribute__((flatten)) int entry(Slot *slots) {{ return loop({call}); }}\n", tuple(slots)


@cache
def _emitter_version() -> str:
    return version("devito") + "".join(Path(__file__).with_name(name).read_text() for name in ("emit.py", "targets.py"))
