"""Compiling C into shared libraries, once for each machine."""

import ctypes
import hashlib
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
from pathlib import Path

from platformdirs import user_cache_dir

from qdevito.errors import InputError, RunError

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
# One thread compiles while the others wait for the result.
_LOCK = threading.Lock()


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


def host_flags(threads: int) -> tuple[str, ...]:
    """The flags for code that runs on this processor, on that many `threads`."""
    return _processor_flag(), "-fopenmp" if threads > 1 else "-fopenmp-simd"


def library(code: str, flags: tuple[str, ...]) -> ctypes.CDLL:
    """The functions in `code`, from the cache folder if they were compiled before."""
    with _LOCK:
        return _library(code, flags)


def digest(*parts: str) -> str:
    """A file name for what depends on `parts`."""
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:32]


def cache_folder() -> Path:
    """Where generated C and compiled libraries are kept."""
    folder = Path(os.environ.get("QDEVITO_CACHE") or user_cache_dir("qdevito"), "kernels")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The cache folder {folder} cannot be made ({error.strerror}): set QDEVITO_CACHE.") from None
    return folder


@cache
def _library(code: str, flags: tuple[str, ...]) -> ctypes.CDLL:
    command = [*require_compiler(), *_FLAGS, *flags]
    path = cache_folder() / f"{digest(code, *command, _machine())}.so"
    try:
        return _load(path)
    except OSError:
        pass
    # Built aside and moved into place, so that neither a kill nor a second process leaves half a library.
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft = Path(scratch, path.name)
        _run([*command, "-fno-semantic-interposition", "-shared", "-x", "c", "-", "-o", str(draft)], code)
        draft.replace(path)
    return _load(path)


def _load(path: Path) -> ctypes.CDLL:
    with _brief_spinning():
        return ctypes.CDLL(str(path))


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


def _processor_flag() -> str:
    return "-march=native" if platform.machine().lower() in ("x86_64", "amd64") else "-mcpu=native"


@cache
def _machine() -> str:
    """What the compiler knows of itself and this processor, since nodes of a cluster may share the cache."""
    return _run([*require_compiler(), _processor_flag(), "-dM", "-E", "-x", "c", "-"], "")


def _run(command: list[str], code: str) -> str:
    result = subprocess.run(command, input=code, capture_output=True, text=True, check=False)
    if result.returncode:
        raise RunError(f"The C compiler failed: {shlex.join(command)}\n{result.stderr[-2000:]}Set CC to a working gcc.")
    return result.stdout
