"""The symbols that coefficients are made of, and their evaluation on arrays."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import sympy

from qdevito.arrays import Array

Expr: TypeAlias = Any
Values: TypeAlias = Mapping[Expr, Any]


class UniformSymbol(sympy.Symbol):  # type: ignore[misc]
    """A symbol with one value everywhere, so that it commutes with space derivatives."""


VELOCITY = sympy.Symbol("v", positive=True)
INVERSE_Q = sympy.Symbol("q_inv", real=True)
DENSITY = sympy.Symbol("rho", positive=True)
UNIFORM_DENSITY = UniformSymbol("rho_0", positive=True)
REFERENCE_OMEGA = UniformSymbol("omega_0", positive=True)
DOMINANT_OMEGA = UniformSymbol("omega_d", positive=True)

#: What an equation receives for each argument name that the language reserves for a parameter.
RESERVED = {"v": VELOCITY, "q": 1 / INVERSE_Q, "rho": DENSITY, "w0": REFERENCE_OMEGA, "wd": DOMINANT_OMEGA}


def own_parameter(name: str) -> Expr:
    """The symbol of a parameter that an equation declares for itself."""
    return sympy.Symbol(name, real=True)


def symbol_name(parameter: str) -> str:
    """The name of the symbol behind "v", "1/q", "rho" or one of an equation's own parameters."""
    return str(INVERSE_Q.name) if parameter == "1/q" else parameter


def varying_symbols(expr: Expr) -> set[Expr]:
    """The symbols of `expr` that may differ from cell to cell."""
    return {symbol for symbol in expr.free_symbols if not isinstance(symbol, UniformSymbol)}


def split_uniform(expr: Expr) -> tuple[Expr, Expr]:
    """`expr` as a uniform factor and the rest."""
    symbols = varying_symbols(expr)
    return expr.as_independent(*symbols, as_Add=False) if symbols else (expr, sympy.S.One)


def evaluate(expr: Expr, values: Values) -> Array:
    """`expr` at `values`, numbers or arrays that broadcast together. Undefined points give NaN."""
    return np.asarray(float(expr)) if expr.is_Number else evaluate_all((expr,), values)[0]


def evaluate_all(exprs: tuple[Expr, ...], values: Values) -> list[Array]:
    """Several expressions at once, sharing their common parts."""
    symbols, function = _compiled(exprs)
    with np.errstate(all="ignore"):
        results = function(*(np.asarray(values[symbol], np.float64) for symbol in symbols))
    return [np.asarray(result, np.float64) for result in results]


@lru_cache(maxsize=4096)
def _compiled(exprs: tuple[Expr, ...]) -> tuple[list[Expr], Callable[..., Any]]:
    symbols = sorted(set().union(*(expr.free_symbols for expr in exprs)), key=lambda symbol: symbol.name)
    return symbols, sympy.lambdify(symbols, list(exprs), "numpy", cse=True, dummify=True, docstring_limit=0)
