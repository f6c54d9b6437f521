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
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_dir

from qdevito.errors import InputError, RunError, warn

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
_PLAIN_PROBE = "#include <math.h>\n#include <stdlib.h>\nint probe(void) { return 1; }\n"
_OPENMP_PROBE = "#include <omp.h>\nint probe(void) { return omp_get_max_threads(); }\n"
# Idle OpenMP threads would spin for milliseconds at each loop, which stalls a busy machine. These are the settings of
# gcc's runtime, in spins, and of clang's, in milliseconds.
_BRIEF_SPINNING = {"GOMP_SPINCOUNT": "3000", "KMP_BLOCKTIME": "1"}
# One thread compiles while the others wait for the result.
_LOCK = threading.RLock()

Command = tuple[str, ...]


def require_compiler() -> Command:
    """The command of the C compiler: $CC, or else gcc, cc or clang."""
    return _find_compiler(os.environ.get("CC", ""), os.environ.get("PATH"))


def check_compiler() -> None:
    """Refuse a C compiler that is missing or broken, and warn once of one that has no OpenMP."""
    compiler = require_compiler()
    with _LOCK:
        if not _links_openmp(compiler):
            _require_working(compiler)
            _warn_of_one_thread(compiler)


def check_worker_compiler(threads: int) -> str | None:
    """Raise unless this worker can compile, whatever its cache holds. Remark on it if it cannot run `threads`."""
    with _LOCK:
        _require_working(require_compiler())
    if usable_threads(threads) < threads:
        return f"Its C compiler has no OpenMP runtime, so its shots run on one thread each, not {threads}."
    return None


def usable_threads(threads: int) -> int:
    """`threads`, or 1 where there is no OpenMP runtime."""
    if threads == 1:
        return 1
    with _LOCK:
        return threads if _runs_openmp(require_compiler()) else 1


def host_flags(threads: int) -> tuple[str, ...]:
    """The flags for code that runs on this processor, on that many `threads`."""
    if usable_threads(threads) > 1:
        return _processor_flag(), "-fopenmp"
    with _LOCK:
        return _serial_flags(require_compiler())


def library(code: str, flags: tuple[str, ...]) -> ctypes.CDLL:
    """The functions in `code`, from the cache folder if they were compiled before."""
    compiler = require_compiler()
    with _LOCK:
        return _library(compiler, code, flags)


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
def _find_compiler(named: str, search_path: str | None) -> Command:
    given = shlex.split(named)
    for command in [given] if given else [["gcc"], ["cc"], ["clang"]]:
        if found := shutil.which(command[0], path=search_path):
            return (found, *command[1:])
    raise InputError(
        f"No C compiler was found ({f'CC = {shlex.join(given)}' if given else 'looked for gcc, cc and clang'}). "
        "Install gcc, for instance by `apt install gcc`, or set CC to a compiler with OpenMP."
    )


@cache
def _require_working(compiler: Command) -> None:
    _compile(compiler, _PLAIN_PROBE, (), _library_path(compiler, _PLAIN_PROBE, ()))


def _compiles(compiler: Command, code: str, flags: tuple[str, ...]) -> bool:
    path = _library_path(compiler, code, flags)
    if not path.exists():
        with suppress(RunError):
            _compile(compiler, code, flags, path)
    return path.exists()


@cache
def _links_openmp(compiler: Command) -> bool:
    # The probe is not loaded here: under OMP_PROC_BIND, loading the runtime pins the shots of this process to one core.
    return _compiles(compiler, _OPENMP_PROBE, ("-fopenmp",))


@cache
def _runs_openmp(compiler: Command) -> bool:
    """Whether the runtime loads too. A compiler outside the system's folders may link one that cannot be found."""
    if not _links_openmp(compiler):
        return False  # `check_compiler` has warned of it.
    try:
        with _brief_spinning():  # clang's runtime reads its settings at the first call.
            _library(compiler, _OPENMP_PROBE, ("-fopenmp",)).probe()
    except (OSError, RunError):
        _warn_of_one_thread(compiler)
        return False
    return True


@cache
def _warn_of_one_thread(compiler: Command) -> None:
    warn(
        f"The C compiler {shlex.join(compiler)} has no OpenMP runtime, so shots on this machine run on one thread "
        "each. They still run side by side. For threads, install the compiler's runtime (libomp for clang), or set CC "
        "to a gcc that has one."
    )


@cache
def _serial_flags(compiler: Command) -> tuple[str, ...]:
    # OpenMP's simd pragmas need no runtime, but a compiler without one may not know the flag.
    if _links_openmp(compiler) or _compiles(compiler, _PLAIN_PROBE, ("-fopenmp-simd",)):
        return _processor_flag(), "-fopenmp-simd"
    return (_processor_flag(),)


@cache
def _library(compiler: Command, code: str, flags: tuple[str, ...]) -> ctypes.CDLL:
    if not _links_openmp(compiler):
        code = code.replace('#include "omp.h"\n', "")  # Devito includes it in every loop nest, and none calls it.
    path = _library_path(compiler, code, flags)
    with suppress(OSError):
        return _load(path)
    _compile(compiler, code, flags, path)
    try:
        return _load(path)
    except OSError as error:
        if "libgomp" not in str(error):
            raise
        raise RunError(
            f"Compiled code cannot load gcc's OpenMP runtime: {error}. Another package, such as PyTorch, may have "
            "loaded an older one. Start Python with LD_PRELOAD=$(gcc -print-file-name=libgomp.so.1)."
        ) from None


def _library_path(compiler: Command, code: str, flags: tuple[str, ...]) -> Path:
    return cache_folder() / f"{digest(code, *compiler, *_FLAGS, *flags, _machine(compiler))}.so"


def _compile(compiler: Command, code: str, flags: tuple[str, ...], path: Path) -> None:
    command = [*compiler, *_FLAGS, *flags, "-fno-semantic-interposition", "-shared", "-x", "c", "-", "-o"]
    # Built aside and moved into place, so that neither a kill nor a second process leaves half a library.
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft = Path(scratch, path.name)
        _run([*command, str(draft)], code)
        draft.replace(path)


def _load(path: Path) -> ctypes.CDLL:
    with _brief_spinning():
        return ctypes.CDLL(str(path))


@contextmanager
def _brief_spinning() -> Iterator[None]:
    """While an OpenMP runtime starts, unless the user has said how its threads are to wait."""
    unset = set() if "OMP_WAIT_POLICY" in os.environ else _BRIEF_SPINNING.keys() - os.environ.keys()
    os.environ.update({name: _BRIEF_SPINNING[name] for name in unset})
    try:
        yield
    finally:
        for name in unset:
            del os.environ[name]


def _processor_flag() -> str:
    return "-march=native" if platform.machine().lower() in ("x86_64", "amd64") else "-mcpu=native"


@cache
def _machine(compiler: Command) -> str:
    """What the compiler knows of itself and this processor, since nodes of a cluster may share the cache."""
    return _run([*compiler, _processor_flag(), "-dM", "-E", "-x", "c", "-"], "")


def _run(command: list[str], code: str) -> str:
    result = subprocess.run(command, input=code, capture_output=True, text=True, check=False)
    if result.returncode:
        raise RunError(
            f"The C compiler failed: {shlex.join(command)}\n{result.stderr[-2000:]}Set CC to a working gcc or clang."
        )
    return result.stdout
