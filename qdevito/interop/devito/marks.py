"""`loss`, `dispersion`, `fraclap` and `integral` as nodes of Devito's expressions, until `from_devito` reads them."""

from typing import Any

import sympy
from devito.finite_differences import Differentiable

from qdevito.errors import InputError


class Applied(Differentiable):  # type: ignore[misc]
    """A function of our language, applied to a Devito expression. The class bears the function's name."""

    is_commutative = True

    @property
    def _args_diff(self) -> tuple[Any, ...]:
        # Devito offers the derivatives that these arguments have, and an exponent has no say in that.
        return tuple(self.args[:1])

    def _evaluate(self, **_: Any) -> Any:
        raise InputError(f"Devito cannot evaluate {self}: pass the equation to qd.from_devito.")


_NODES = {
    name: type(name, (Applied,), {"__module__": __name__}) for name in ("loss", "dispersion", "fraclap", "integral")
}


def apply(function: str, expression: Any, *arguments: Any) -> Any:
    """The `function` of that name on a Devito scalar, or on each component of a vector or tensor."""
    if getattr(expression, "is_Matrix", False):
        return expression.applyfunc(lambda entry: entry if entry == 0 else apply(function, entry, *arguments))
    if not getattr(expression, "is_TimeDependent", False):
        raise InputError(f"{function}({expression}) needs an expression that holds a TimeFunction.")
    return _NODES[function](expression, *map(sympy.sympify, arguments))
