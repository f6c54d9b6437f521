"""Constant Q by decoupled fractional Laplacians (Zhu & Harris 2014)."""

from typing import Any

from sympy import S, atan, cos, pi, sin

from qdevito.symbolic import Eq, dispersion, equation, fraclap, loss


@equation(fields="p")
def fractional(p: Any, v: Any, q: Any, w0: Any, wd: Any, source: Any) -> Any:
    """Loss and dispersion as separate terms, at constant density."""
    gamma = atan(1 / q) / pi
    # The equation is accurate near the frequency that it refers to, so refer it to the wavelet's.
    c0 = v * (wd / w0) ** gamma
    scale = (c0 / wd) ** (2 * gamma)
    delay = dispersion(-scale * cos(pi * gamma) * fraclap(p, gamma + 1) - p.laplace)
    decay = loss(-scale * sin(pi * gamma) / c0 * fraclap(p.dt, gamma + S.Half))
    return Eq(p.dt2 / (c0 * cos(pi * gamma / 2)) ** 2, p.laplace + delay + decay + source)
