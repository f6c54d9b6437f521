"""Kernels as Devito operators. All of the runtime's loops become C here."""

import ctypes
import re
from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np
import sympy
from devito import Constant, Dimension, Eq, Function, Inc, Min, Operator, SpaceDimension, switchconfig
from devito.types import Temp

from qdevito.backend.targets import Target
from qdevito.generator.ir.stencils import Stencil
from qdevito.generator.lowering import kernels

_C_TYPES = {ctypes.c_int: "int", ctypes.c_float: "float", ctypes.c_double: "double"}


def emit(kernel: kernels.Kernel, precision: str, target: Target) -> tuple[str, list[tuple[str, str]]]:
    """The C of a function `loop`, and its arguments as (name, C type); arrays have the type "array"."""
    dtype = np.dtype(precision).type
    passes: tuple[str, ...] = ()
    with switchconfig(log_level="ERROR", mpi=False, profiling="basic", safe_math=False, autopadding=False):
        if isinstance(kernel, kernels.LoopNest):
            equations, passes = _loop_nest(kernel, dtype), target.passes
        elif isinstance(kernel, kernels.SurfaceImage):
            equations = _surface_image(kernel, dtype)
        else:
            equations = _sample(dtype) if isinstance(kernel, kernels.Sample) else _inject(kernel, dtype)
        opt = (*passes, target.language, dict(target.options))
        operator = Operator(
            equations, name="loop", compiler="custom", opt=opt, language=target.language, platform=target.platform
        )
    arguments = [
        (p.name, "array" if p.is_AbstractFunction else _C_TYPES.get(p._C_ctype, "timers")) for p in operator.parameters
    ]
    # Each thread adds to its own sum and to its own cell or trace, which Devito cannot know.
    code = re.sub(r" *#pragma \w+ atomic update\n", "", str(operator))
    # Devito's timers would slow down the many short calls.
    code = re.sub(r"(?m)^(#define | *)(START|STOP)\(.*\n", "", code)
    # Temporaries are scalars, so they would not survive a split of the loop.
    assert "section1" not in code, "Devito split a loop that must stay whole"
    return target.edit_code(code, [name for name, kind in arguments if kind == "array"]), arguments


def _array(name: str, dimensions: list[Any], dtype: Any) -> Any:
    # Sizes are arguments of the compiled loop, and Devito never allocates these.
    return Function(name=name, dimensions=dimensions, shape=(2,) * len(dimensions), space_order=0, dtype=dtype)


def _dimensions(ndim: int) -> list[Any]:
    return [SpaceDimension(f"i{axis}") for axis in range(ndim)]


def _loop_nest(kernel: kernels.LoopNest, dtype: Any) -> list[Any]:
    dimensions = _dimensions(kernel.ndim)
    arrays = [
        _array(f"a{index}", [dimensions[axis]] if kind == "line" else dimensions, dtype)
        for index, (kind, axis) in enumerate(kernel.layouts)
    ]

    constant = cache(lambda name, dtype: Constant(name, dtype=dtype))

    def element(index: int, axis: int = 0, offset: int = 0) -> Any:
        kind, which = kernel.layouts[index]
        if kind == "line":
            return arrays[index][dimensions[which]]
        if kind == "folded":
            outer = (Min(d, constant(f"period{each}", np.int32) - d) for each, d in enumerate(dimensions[:-1]))
            return arrays[index][(*outer, dimensions[-1])]
        point = list(dimensions)
        point[axis] += offset
        for each in {"field": [], "strip": [which], "box": range(kernel.ndim)}[kind]:
            point[each] -= constant(f"{kind}{which}_start{each}", np.int32)
        return arrays[index][tuple(point)]

    def stencil_sum(index: int, stencil: Stencil) -> Any:
        return sympy.Add(*(sympy.Float(float(w), 17) * element(index, stencil.axis, at) for at, w in stencil.taps))

    equations: list[Any] = []

    def temporary(value: Any) -> Any:
        equations.append(Eq(Temp(f"t{len(equations)}", dtype=dtype), value, implicit_dims=dimensions))
        return equations[-1].lhs

    temporaries: list[Any] = []
    for products in kernel.temporaries:
        by_factors: dict[tuple[int, ...], Any] = defaultdict(lambda: sympy.S.Zero)
        for number, scalar, factors, earlier, array, stencil in products:
            if earlier is not None:
                operand = temporaries[earlier]
            else:
                assert array is not None
                operand = temporary(stencil_sum(array, stencil)) if stencil else element(array)
            by_factors[factors] += number * (1 if scalar is None else constant(f"s{scalar}", dtype)) * operand
        temporaries.append(temporary(sympy.Add(*(sympy.Mul(*map(element, f)) * s for f, s in by_factors.items()))))
    for array, value, add in kernel.stores:
        equations.append(Eq(element(array), temporaries[value] + (element(array) if add else 0)))
    return equations


def _surface_image(kernel: kernels.SurfaceImage, dtype: Any) -> list[Any]:
    *outer, depth = dimensions = _dimensions(kernel.ndim)
    above, below = (_array(name, dimensions, dtype) for name in ("a0", "a1"))
    partner = _array("partner", [depth], np.int32)
    return [Eq(above[(*outer, depth)], kernel.sign * below[(*outer, partner[depth])])]


def _weighted_sum(dtype: Any) -> tuple[Any, Any, list[Any]]:
    """For each row, the sum of `weights` times the entries of `source` at `entries`."""
    row, entry = Dimension("i0"), Dimension("i1")
    weights, entries = _array("weights", [row, entry], dtype), _array("entries", [row, entry], np.int32)
    source = _array("source", [Dimension("cell")], dtype)
    total = Temp("total", dtype=dtype)
    term = weights[row, entry] * source[entries[row, entry]]
    return row, total, [Eq(total, 0.0, implicit_dims=[row]), Inc(total, term, implicit_dims=[row, entry])]


def _sample(dtype: Any) -> list[Any]:
    row, total, equations = _weighted_sum(dtype)
    traces, numbers = _array("a0", [Dimension("trace")], dtype), _array("numbers", [row], np.int32)
    return [*equations, Inc(traces[numbers[row]], total, implicit_dims=[row])]


def _inject(kernel: kernels.Inject, dtype: Any) -> list[Any]:
    row, total, equations = _weighted_sum(dtype)
    for index in range(kernel.targets):
        target = _array(f"a{index}", [Dimension("cell")], dtype)
        cells, gains = _array(f"cells{index}", [row], np.int32), _array(f"gains{index}", [row], dtype)
        equations.append(Inc(target[cells[row]], gains[row] * total, implicit_dims=[row]))
    return equations
