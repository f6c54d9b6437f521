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
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from platformdirs import user_cache_dir

from qdevito.errors import InputError, RunError
from qdevito.generator import kernels

# The parts of -ffast-math that speed up a stencil. The flag itself would flush denormals in the whole process.
_FLAGS = [
    "-O3",
    "-std=gnu11",
    "-fPIC",
    "-fassociative-math",
    "-fno-signed-zeros",
    "-fno-trapping-math",
    "-ffp-contract=fast",
]
_OFFLOAD = [
    "-foffload=nvptx-none",
    "-fcf-protection=none",
    "-fno-stack-protector",
    # A recent ptxas rejects the old architecture that gcc names; the driver compiles the PTX for the real one.
    "-foffload-options=nvptx-none=-Wa,--no-verify",
]
_NO_OFFLOAD = ["-foffload=disable"]
_PROBE = "#include <{}>\nint probe(void) {{ int away = 0;\n#pragma {}\naway = {}; return away; }}\n"
_PROBES = {
    "openacc": _PROBE.format("openacc.h", "acc serial copy(away)", "acc_on_device(acc_device_not_host)"),
    "openmp-offload": _PROBE.format("omp.h", "omp target map(away)", "!omp_is_initial_device()"),
}
_SLOT = "typedef union { void *pointer; long long integer; double real; } Slot;"
# Devito is not thread-safe, and one thread should compile while the others wait for the result.
_LOCK = threading.RLock()


class Build(NamedTuple):
    """How loops are compiled and run. Without `offload`, the code of a GPU target runs on the host."""

    precision: str
    target: str
    threads: int
    offload: bool

    @property
    def flags(self) -> tuple[str, ...]:
        """The compiler's flags."""
        if self.target == "cpu":
            return *_native_flags(), "-fopenmp" if self.threads > 1 else "-fopenmp-simd"
        return "-fopenacc" if self.target == "openacc" else "-fopenmp", *(_OFFLOAD if self.offload else _NO_OFFLOAD)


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


def compile_kernel(kernel: kernels.Kernel, build: Build) -> Compiled:
    """The kernel as machine code. Devito is imported only if the cache folder lacks its C."""
    with _LOCK:
        code, slots = _source(kernel, build.precision, build.target)
        address = ctypes.cast(_library(code, build.flags).entry, ctypes.c_void_p).value
    assert address
    return Compiled(address, slots)


def kernel_source(kernel: kernels.Kernel, precision: str, target: str) -> str:
    """The complete C of one loop."""
    with _LOCK:
        return _source(kernel, precision, target)[0]


def compile_to_ptx(source: str, target: str) -> bytes:
    """The library that gcc's offload compiler makes of `source`, with the PTX inside it."""
    with _LOCK:
        return Path(_library(source, Build("float32", target, 1, offload=True).flags)._name).read_bytes()


def offloads(target: str) -> bool:
    """Whether code for `target` really runs on a device, where gcc would silently fall back to the host."""
    try:
        with _LOCK:
            return bool(_library(_PROBES[target], Build("float32", target, 1, offload=True).flags).probe())
    except RunError:
        return False


def replay_library(build: Build) -> Any:
    """The functions of replay.c."""
    with _LOCK, _brief_spinning():
        return _library(_replay_source(), build._replace(target="cpu").flags)


@contextmanager
def _brief_spinning() -> Iterator[None]:
    """While gcc's OpenMP loads. Its threads would spin for milliseconds at each loop, which stalls a busy machine."""
    if os.environ.keys() & {"GOMP_SPINCOUNT", "OMP_WAIT_POLICY"}:
        yield
        return
    os.environ["GOMP_SPINCOUNT"] = "3000"
    try:
        yield
    finally:
        del os.environ["GOMP_SPINCOUNT"]


@cache
def _replay_source() -> str:
    return Path(__file__).with_name("replay.c").read_text()


@cache
def _source(kernel: kernels.Kernel, precision: str, target: str) -> tuple[str, tuple[str, ...]]:
    path = _folder() / f"{_digest(_emitter_version(), repr(kernel), precision, target)}.json"
    try:
        code, arguments = json.loads(path.read_text())
    except (OSError, ValueError):
        from qdevito.generator.emit import emit

        code, arguments = emit(kernel, precision, target)
        with tempfile.TemporaryDirectory(dir=_folder()) as scratch:
            draft = Path(scratch, path.name)
            draft.write_text(json.dumps([code, arguments]))
            draft.replace(path)
    entry, slots = _entry(kernel, arguments)
    return f"{code}\n{entry}", slots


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
def _library(code: str, flags: tuple[str, ...]) -> ctypes.CDLL:
    command = [*require_compiler(), *_FLAGS, *flags]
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
