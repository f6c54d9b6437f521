"""The generalised standard linear solid, fitted to a flat Q (Emmerich & Korn 1987)."""

from typing import Any

import numpy as np
from sympy import atan, cos, pi, sqrt

from qdevito.symbolic import Eq, div, equation, grad

# Both are multiples of the wavelet's peak frequency. Q is flat over the band, and the mechanisms extend beyond it.
_BAND = np.geomspace(0.14, 3.0, 50)
_RATES = np.geomspace(0.075, 5.6, 4)


def _weights(q: Any) -> list[Any]:
    """The strength of each mechanism, as a series in 1/Q so that it can be differentiated.

    Flat Q means Im μ = Re μ / Q. Each power of 1/Q in that condition is one linear least-squares problem.
    """
    x = _BAND[:, None] / _RATES
    imaginary, real = x / (1 + x**2), x**2 / (1 + x**2)
    series = [np.linalg.lstsq(imaginary, np.ones(_BAND.size))[0]]
    for _ in range(4):
        series.append(np.linalg.lstsq(imaginary, real @ series[-1])[0])
    return [sum(float(c) / q**power for power, c in enumerate(column, 1)) for column in np.transpose(series)]


@equation(fields="p r[4]")
def gsls(p: Any, r: Any, v: Any, q: Any, rho: Any, w0: Any, wd: Any, source: Any) -> Any:
    """Second order in time, with four memory variables."""
    weights, rates = _weights(q), _RATES.tolist()
    real = 1 + sum(y / (1 + rate**2) for y, rate in zip(weights, rates, strict=True))
    imaginary = sum(y * rate / (1 + rate**2) for y, rate in zip(weights, rates, strict=True))
    # The phase velocity at wd is the one that constant Q gives.
    speed = v * (wd / w0) ** (atan(1 / q) / pi)
    relaxed = (speed * cos(atan(imaginary / real) / 2)) ** 2 / sqrt(real**2 + imaginary**2)
    w = rho * div(grad(p) / rho) + source
    memory = sum(y * each for y, each in zip(weights, r, strict=True))
    relaxation = [Eq(each.dt, rate * wd * (w - each)) for each, rate in zip(r, rates, strict=True)]
    return Eq(p.dt2 / relaxed, (1 + sum(weights)) * w - memory), relaxation
