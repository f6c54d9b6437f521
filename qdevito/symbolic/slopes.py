"""Space derivatives of parameters, such as `rho.dx`.

They need no arrays of their own: times a field, (∂a) f is ∂(a f) − a ∂f. So they have exact Born operators too.
"""

from typing import Any

import sympy

from qdevito.symbolic.parameters import Expr, UniformSymbol


class _Differentiable:
    """The attributes for derivatives that fields have."""

    dx = property(lambda self: Slope(self, sympy.Integer(0)), doc="∂/∂x.")
    dy = property(lambda self: Slope(self, sympy.Integer(1)), doc="∂/∂y; zero in 2D.")
    dz = property(lambda self: Slope(self, sympy.Integer(2)), doc="∂/∂z.")
    dx2 = property(lambda self: self.dx.dx, doc="∂²/∂x².")
    dy2 = property(lambda self: self.dy.dy, doc="∂²/∂y²; zero in 2D.")
    dz2 = property(lambda self: self.dz.dz, doc="∂²/∂z².")
    laplace = property(lambda self: self.dx2 + self.dy2 + self.dz2, doc="∇².")


class Slope(_Differentiable, sympy.Function):  # type: ignore[misc]
    """The derivative of its first argument along x, y or z, which its second numbers from 0 to 2."""

    def _sympystr(self, printer: Any) -> str:
        return f"{self.args[0]}.d{'xyz'[self.args[1]]}"


class _Parameter(_Differentiable, sympy.Symbol):  # type: ignore[misc]
    pass


class _UniformParameter(_Differentiable, UniformSymbol):
    pass


def with_slopes(symbol: Expr) -> Expr:
    """A twin of a parameter's symbol that has `.dx` and the like."""
    kind = _UniformParameter if isinstance(symbol, UniformSymbol) else _Parameter
    return kind(symbol.name, **symbol.assumptions0)
