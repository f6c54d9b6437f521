"""Compiling kernels, once for each machine."""

import ctypes
import hashlib
import json
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
import threading
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from platformdirs import user_cache_dir

from qdevito.errors import InputError, RunError
from qdevito.generator import kernels

# The parts of -ffast-math that speed up a stencil. The flag itself would change the whole process's handling of denormals.
_FLAGS = [
    "-O3",
    "-std=gnu11",
    "-fPIC",
    "-fassociative-math",
    "-fno-signed-zeros",
    "-fno-trapping-math",
    "-ffp-contract=fast",
]
_SLOT = "typedef union { void *pointer; long long integer; double real; } Slot;"
# Devito is not thread-safe, and one thread should compile while the others wait for the result.
_LOCK = threading.RLock()


class Compiled(NamedTuple):
    """The `address` of a function that takes one array of 8-byte slots, whose meanings are `slots`."""

    address: int
    slots: tuple[str, ...]


def require_compiler() -> tuple[str, ...]:
    """The command of the C compiler: $CC, or else gcc or cc."""
    given = shlex.split(os.environ.get("CC", ""))
    for command in [given] if given else [["gcc"], ["cc"]]:
        if found := shutil.which(command[0]):
            return (found, *command[1:])
    raise InputError(
        f"No C compiler was found ({f'CC = {shlex.join(given)}' if given else 'looked for gcc and cc'}). "
        "Install gcc, for instance by `apt install gcc`, or set CC to a compiler with OpenMP."
    )


def compile_kernel(kernel: kernels.Kernel, precision: str, parallel: bool) -> Compiled:
    """The kernel as machine code. Devito is imported only if the cache folder lacks its C."""
    with _LOCK:
        return _compile_kernel(kernel, precision, parallel)


def replay_library(parallel: bool) -> Any:
    """The functions of replay.c."""
    with _LOCK:
        return _library(Path(__file__).with_name("replay.c").read_text(), parallel)


@cache
def _compile_kernel(kernel: kernels.Kernel, precision: str, parallel: bool) -> Compiled:
    path = _folder() / f"{_digest(_emitter_version(), type(kernel).__name__, repr(kernel), precision)}.json"
    try:
        code, arguments = json.loads(path.read_text())
    except (OSError, ValueError):
        from qdevito.generator.emit import emit

        code, arguments = emit(kernel, precision)
        with tempfile.TemporaryDirectory(dir=_folder()) as scratch:
            draft = Path(scratch, path.name)
            draft.write_text(json.dumps([code, arguments]))
            draft.replace(path)
    entry, slots = _entry(kernel, arguments)
    address = ctypes.cast(_library(f"{code}\n{entry}", parallel).entry, ctypes.c_void_p).value
    assert address
    return Compiled(address, slots)


def _entry(kernel: kernels.Kernel, arguments: list[tuple[str, str]]) -> tuple[str, tuple[str, ...]]:
    """C that unpacks slots into the arguments of Devito's function, and the name of each slot."""
    layouts = kernel.layouts if isinstance(kernel, kernels.Sweep) else ()
    # Arrays of one layout share their sizes, which lets the compiler share their address arithmetic.
    sizes = {f"a{index}": f"a{layouts.index(layout)}" for index, layout in enumerate(layouts)}
    slots: dict[str, int] = {}

    def slot(name: str, member: str) -> str:
        return f"slots[{slots.setdefault(name, len(slots))}].{member}"

    def argument(name: str, kind: str) -> str:
        if kind == "array":
            size = slot(f"{sizes.get(name, name)}.size", "pointer")
            return f"&(struct dataobj){{.data = {slot(name, 'pointer')}, .size = {size}}}"
        return "&(struct profiler){0}" if kind == "timers" else slot(name, "integer" if kind == "int" else "real")

    call = ", ".join(argument(name, kind) for name, kind in arguments)
    return f"{_SLOT}\n__attribute__((flatten)) int entry(Slot *slots) {{ return loop({call}); }}\n", tuple(slots)


@cache
def _library(code: str, parallel: bool) -> ctypes.CDLL:
    command = [*require_compiler(), *_FLAGS, *_native_flags(), "-fopenmp" if parallel else "-fopenmp-simd"]
    path = _folder() / f"{_digest(code, *command, _machine())}.so"
    try:
        return ctypes.CDLL(str(path))
    except OSError:
        pass
    # Built aside and moved into place, so that neither a kill nor a second process leaves half a library.
    with tempfile.TemporaryDirectory(dir=_folder()) as scratch:
        draft = Path(scratch, path.name)
        _run([*command, "-fno-semantic-interposition", "-shared", "-x", "c", "-", "-o", str(draft)], code)
        draft.replace(path)
    return ctypes.CDLL(str(path))


def _native_flags() -> list[str]:
    return ["-march=native"] if platform.machine().lower() in ("x86_64", "amd64") else ["-mcpu=native"]


@cache
def _machine() -> str:
    """What the compiler knows of itself and this processor, since nodes of a cluster may share the cache."""
    return _run([*require_compiler(), *_native_flags(), "-dM", "-E", "-x", "c", "-"], "")


def _run(command: list[str], code: str) -> str:
    result = subprocess.run(command, input=code, capture_output=True, text=True, check=False)
    if result.returncode:
        raise RunError(f"The C compiler failed: {shlex.join(command)}\n{result.stderr[-2000:]}Set CC to a working gcc.")
    return result.stdout


@cache
def _emitter_version() -> str:
    return version("devito") + Path(kernels.__file__).with_name("emit.py").read_text()


def _digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:32]


def _folder() -> Path:
    folder = Path(os.environ.get("QDEVITO_CACHE") or user_cache_dir("qdevito"), "kernels")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The cache folder {folder} cannot be made ({error.strerror}): set QDEVITO_CACHE.") from None
    return folder
