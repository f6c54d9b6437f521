"""The complex slowness of Futterman (1962), written once; the numerical forms and derivatives follow from it."""

from collections.abc import Callable
from functools import cache

import sympy

from qdevito.arrays import Array

# The slowness at the reference frequency, 1/Q, and ln(f / reference frequency).
_s, _q, _log_frequency = sympy.symbols("s q log_frequency", real=True)

#: For transforms with exp(−iωt), so that loss is a negative imaginary part.
SLOWNESS = _s * (1 - _q * _log_frequency / sympy.pi) * (1 - sympy.I * _q / 2)


@cache
def slowness(by: str | None = None) -> Callable[[Array, Array, Array], tuple[Array, Array]]:
    """The real and imaginary parts of the slowness, or of its derivative `by` "s" or "q".

    The function takes the slowness at the reference frequency (s/m), 1/Q and ln(f / reference frequency).
    """
    expression = SLOWNESS if by is None else SLOWNESS.diff({"s": _s, "q": _q}[by])
    parts = tuple(sympy.factor(part) for part in expression.as_real_imag())
    function: Callable[[Array, Array, Array], tuple[Array, Array]]
    function = sympy.lambdify((_s, _q, _log_frequency), parts, "math", cse=True)
    return function
