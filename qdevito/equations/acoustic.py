"""The lossless wave equation."""

from typing import Any

from qdevito.symbolic import Eq, div, equation, grad


@equation(fields="p")
def acoustic(p: Any, v: Any, rho: Any) -> Any:
    """Lossless waves, with variable density."""
    return Eq(p.dt2 / v**2, rho * div(grad(p) / rho))
