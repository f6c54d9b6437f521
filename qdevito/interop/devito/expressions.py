"""Devito's expressions as those of our language."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy
from devito import Derivative
from devito.finite_differences.differentiable import SafeInv
from devito.finite_differences.tools import transpose

from qdevito.errors import InputError
from qdevito.interop.devito.marks import Applied
from qdevito.symbolic import language, terms
from qdevito.symbolic.expression import Linear, differentiate


class Reader:
    """Reads expressions whose Devito functions have the `values` given, by name, in an equation of `ndim` axes.

    `axes` gives our axis for each of Devito's space dimensions; None for one along which nothing varies.
    """

    def __init__(self, values: Mapping[str, Any], axes: Mapping[Any, int | None], ndim: int) -> None:
        self.values, self.axes, self.ndim = values, axes, ndim

    def read(self, expr: Any) -> Any:
        """`expr` as a linear expression of the fields, or as a coefficient."""
        if getattr(expr, "is_AbstractFunction", False):
            return self.values[expr.name]
        if getattr(expr, "is_Constant", False) is True:
            return self.values[expr.name] if expr.name in self.values else sympy.Float(float(expr.data))
        if isinstance(expr, Derivative):
            return self._derivative(expr)
        if not expr.args:
            return expr
        parts = [self.read(argument) for argument in expr.args]
        if isinstance(expr, Applied):
            return getattr(language, type(expr).__name__)(*parts)
        if isinstance(expr, SafeInv):
            return 1 / parts[0]
        if expr.is_Add:
            total = sum(parts[1:], parts[0])
            return _join_axes(total) if isinstance(total, Linear) else total
        if expr.is_Mul:
            return sympy.prod(parts)
        if expr.is_Pow:
            return parts[0] ** parts[1]
        if any(isinstance(part, Linear) for part in parts):
            raise InputError(
                f"The term {expr} is not linear in the fields. A field may be multiplied by parameters only."
            )
        return (getattr(expr, "__sympy_class__", None) or expr.func)(*parts)

    def _derivative(self, expr: Any) -> Linear:
        """Where Devito would centre a stencil, and how long it would be, are choices that the generator makes anew."""
        if expr.weights is not None or expr.method != "FD":
            raise InputError(
                f"{expr} has its own stencil: write the plain derivative, and set Numerics(space_order=...)."
            )
        result = self.read(expr.expr)
        if not isinstance(result, Linear):
            raise InputError(
                f"{expr} is the derivative of a parameter: keep the parameter inside a derivative of the field, as in "
                "div(grad(p) / rho), or give its derivative as a Function of its own."
            )
        for dimension, order in zip(expr.dims, expr.deriv_order, strict=True):
            if dimension.is_Time:
                for _ in range(order):
                    result = result.dt
            else:
                for part in [2] * (order // 2) + [1] * (order % 2):
                    result = self._along(self.axes[dimension.root], part, result)
            if expr.transpose == transpose and order % 2:
                result = -result
        return result

    def _along(self, axis: int | None, order: int, expression: Linear) -> Linear:
        """Term by term, since the terms of a rotated derivative lie on different points of the staggered grid."""
        total = Linear((), self.ndim)
        if axis is not None:
            for term in expression.terms:
                total += differentiate([(axis, order, Linear([term], self.ndim))])
        return total


def _join_axes(expression: Linear) -> Linear:
    """Devito spells out a Laplacian or a divergence axis by axis. As one operand it needs one array or transform."""
    groups: dict[Any, list[terms.Term]] = defaultdict(list)
    for term in expression.terms:
        if isinstance(term.operand, terms.Derivative) and len(term.operand.parts) == 1:
            groups[term.coefficient, term.order, term.mark, term.operand.family, term.operand.parts[0].order].append(
                term
            )
        else:
            groups[term].append(term)
    joined = []
    for group in groups.values():
        parts = [term.operand.parts[0] for term in group if isinstance(term.operand, terms.Derivative)]
        parts.sort(key=lambda part: part.axis)
        if [part.axis for part in parts] == list(range(expression.ndim)):
            joined.append(replace(group[0], operand=terms.Derivative(tuple(parts), group[0].operand.family)))
        else:
            joined += group
    return Linear(joined, expression.ndim)
