"""The symbols that discretisation adds to those of the language."""

import sympy

from qdevito.symbolic.parameters import Expr, UniformSymbol, varying_symbols

#: The axes along which a variable lies half a cell after the nodes.
Location = tuple[int, ...]

TIME_STEP = UniformSymbol("dt", positive=True)
SPACINGS = tuple(UniformSymbol(f"h_{axis}", positive=True) for axis in range(3))
#: The damping rate (1/s) at the outer edge of the absorbing layer along each axis.
DAMPINGS = tuple(UniformSymbol(f"d_{axis}", positive=True) for axis in range(3))
#: The angular frequency below which the perfectly matched layer stops absorbing, and stays stable.
LAYER_CUTOFF = UniformSymbol("alpha", positive=True)


class LayerDepth(sympy.Symbol):  # type: ignore[misc]
    """How far into the absorbing layer a point lies along one axis, from 0 to 1."""

    @classmethod
    def along(cls, axis: int, location: Location) -> "LayerDepth":
        """The depth along `axis` of the points of `location`."""
        return cls(f"xi_{axis}" + f"@{axis}" * (axis in location), nonnegative=True)

    @property
    def axis(self) -> int:
        """The axis along which it varies."""
        return int(self.name[3])


def staggered(expr: Expr, location: Location) -> Expr:
    """`expr` with each parameter averaged onto the points of `location`."""
    if not location:
        return expr
    suffix = "@" + "".join(map(str, location))
    return expr.xreplace({s: sympy.Symbol(s.name + suffix, **s.assumptions0) for s in varying_symbols(expr)})


def parse(symbol: Expr) -> tuple[str, Location]:
    """The name of the parameter behind a symbol, and where it is taken."""
    name, _, axes = symbol.name.partition("@")
    return name, tuple(map(int, axes))


def perturbation(symbol: Expr) -> Expr:
    """The symbol of a small change in a parameter. No argument name can clash with it."""
    return sympy.Symbol(f"δ.{symbol.name}", real=True)
