"""The targets that loop nests are compiled for. All that differs between them is in their `Target` records."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from qdevito.backend.native import host_flags

OFFLOAD_FLAGS = (
    "-foffload=nvptx-none",
    "-fcf-protection=none",
    "-fno-stack-protector",
    # A recent ptxas rejects the old architecture that gcc names; the driver compiles the PTX for the real one.
    "-foffload-options=nvptx-none=-Wa,--no-verify",
)
NO_OFFLOAD_FLAGS = ("-foffload=disable",)
# The arrays are on the device already, and keep their axes.
_GPU_OPTIONS = {"place-transfers": False, "linearize": False}
_PROBE = "#include <{}>\nint probe(void) {{ int away = 0;\n#pragma {}\naway = {}; return away; }}\n"


@dataclass(frozen=True)
class Target:
    """How a loop nest becomes C and machine code for one kind of processor, and how it is run there."""

    #: The value of `target` that selects it, and its name in the heading of a listing.
    name: str
    title: str
    #: Devito's names for the parallel language and the platform.
    language: str
    platform: str
    #: Devito's optimisation passes for a stencil loop nest, and its options for every kernel.
    passes: tuple[str, ...]
    options: Mapping[str, object] = field(default_factory=dict, kw_only=True)
    #: Edits Devito's C, given the names of the array arguments.
    edit_code: Callable[[str, list[str]], str]
    #: The compiler's flags, given the number of threads and whether the code is to run on a device.
    flags: Callable[[int, bool], tuple[str, ...]]
    #: Whether the arrays are CuPy's, on an NVIDIA GPU. Only a target on the host has threads, SciPy's transforms and
    #: the pointwise expansion.
    gpu: bool = False
    #: For a GPU, the C of a function `probe` that returns whether it ran on the device.
    probe: str = ""
    #: Whether the time loop runs tile by tile, to stay in cache.
    time_tiling: bool = False


def _edit_for_cpu(code: str, arrays: list[str]) -> str:
    # Devito writes this processor's vector width. Arrays suit the widest, and the text must be the same everywhere.
    code = re.sub(r"(aligned\([\w,]+):\d+\)", r"\1:64)", code)
    # Whole runs of rows keep each thread's part of the grid in its own cache.
    return re.sub(r"schedule\((static|dynamic),1\)", "schedule(static)", code)


def _edit_for_openacc(code: str, arrays: list[str]) -> str:
    return re.sub(r"present\([^)]*\)", f"deviceptr({','.join(arrays)})", _plain_c(code))


def _edit_for_openmp_offload(code: str, arrays: list[str]) -> str:
    # Without simd, gcc uses one lane of each warp.
    code = _plain_c(code).replace("distribute parallel for", "distribute parallel for simd")
    return re.sub(r"(#pragma omp target .*)", rf"\1 is_device_ptr({','.join(arrays)})", code)


def _plain_c(code: str) -> str:
    """Devito's C++ for a GPU as C that leaves the choice of device to the caller."""
    code = re.sub(r" */\* Beginning of Open\w+ setup \*/.*?/\* End of Open\w+ setup \*/\n+", "", code, flags=re.S)
    code = re.sub(r"#include <c(\w+)>", r'#include "\1.h"', code)
    return re.sub(r'extern "C" .*\n+', "", code)


def _offload_flags(offload: bool) -> tuple[str, ...]:
    return OFFLOAD_FLAGS if offload else NO_OFFLOAD_FLAGS


CPU = Target(
    name="cpu",
    title="cpu (OpenMP)",
    language="openmp",
    platform="cpu64",
    passes=("factorize", "simd"),
    edit_code=_edit_for_cpu,
    flags=lambda threads, offload: host_flags(threads),
    time_tiling=True,
)
OPENACC = Target(
    name="openacc",
    title="openacc",
    language="openacc",
    platform="nvidiaX",
    passes=("factorize",),
    options=_GPU_OPTIONS,
    edit_code=_edit_for_openacc,
    flags=lambda threads, offload: ("-fopenacc", *_offload_flags(offload)),
    gpu=True,
    probe=_PROBE.format("openacc.h", "acc serial copy(away)", "acc_on_device(acc_device_not_host)"),
)
OPENMP_OFFLOAD = Target(
    name="openmp-offload",
    title="openmp-offload",
    language="openmp",
    platform="nvidiaX",
    passes=("factorize",),
    options=_GPU_OPTIONS,
    edit_code=_edit_for_openmp_offload,
    flags=lambda threads, offload: ("-fopenmp", *_offload_flags(offload)),
    gpu=True,
    probe=_PROBE.format("omp.h", "omp target map(away)", "!omp_is_initial_device()"),
)
#: Every target, by name.
TARGETS = {target.name: target for target in (CPU, OPENACC, OPENMP_OFFLOAD)}
