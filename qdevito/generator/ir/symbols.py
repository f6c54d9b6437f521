"""The symbols that discretisation adds to those of the language."""

import sympy

from qdevito.symbolic.parameters import Expr, UniformSymbol, varying_symbols

#: The axes along which a variable lies half a cell after the nodes.
Location = tuple[int, ...]

TIME_STEP = UniformSymbol("dt", positive=True)
SPACINGS = tuple(UniformSymbol(f"h_{axis}", positive=True) for axis in range(3))
#: The damping rate (1/s) at the outer edge of the absorbing layer along each axis.
DAMPINGS = tuple(UniformSymbol(f"d_{axis}", positive=True) for axis in range(3))
#: The angular frequency below which the PML stops absorbing, which keeps it stable (the complex frequency shift).
PML_FREQUENCY_SHIFT = UniformSymbol("alpha", positive=True)


class LayerDepth(sympy.Symbol):  # type: ignore[misc]
    """How far into the absorbing layer a point lies along `axis`, from 0 to 1; on half points if `staggered`."""

    axis: int
    staggered: bool

    def __new__(cls, axis: int, staggered: bool) -> "LayerDepth":
        """The symbol for those points."""
        name = f"xi_{axis}@{axis}" if staggered else f"xi_{axis}"
        symbol: LayerDepth = super().__new__(cls, name, nonnegative=True)
        symbol.axis, symbol.staggered = axis, staggered
        return symbol

    def __getnewargs_ex__(self) -> tuple[tuple[int, bool], dict[str, bool]]:
        return (self.axis, self.staggered), {}

    @classmethod
    def along(cls, axis: int, location: Location) -> "LayerDepth":
        """The depth along `axis` of the points of `location`."""
        return cls(axis, axis in location)


def staggered(expr: Expr, location: Location) -> Expr:
    """`expr` with each parameter averaged onto the points of `location`."""
    if not location:
        return expr
    suffix = "@" + "".join(map(str, location))
    return expr.xreplace({s: sympy.Symbol(s.name + suffix, **s.assumptions0) for s in varying_symbols(expr)})


def parse(symbol: Expr) -> tuple[str, Location]:
    """The name of the parameter behind a symbol, and where it is taken: the inverse of `staggered`.

    SymPy tells symbols apart by their names, so the location must be part of the name. Only this function reads it.
    """
    name, _, axes = symbol.name.partition("@")
    return name, tuple(map(int, axes))


def perturbation(symbol: Expr) -> Expr:
    """The symbol of a small change in a parameter. No argument name can clash with it."""
    return sympy.Symbol(f"δ.{symbol.name}", real=True)
