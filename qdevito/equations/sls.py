"""The standard linear solid, whose Q is lowest at the reference frequency."""

from typing import Any

from sympy import atan, cos, sqrt

from qdevito.symbolic import Eq, div, equation, grad, integral


def _velocity_ratio(q: Any) -> Any:
    """√(τε/τσ), which is also the ratio of the unrelaxed to the relaxed velocity."""
    return sqrt(1 + 1 / q**2) + 1 / q


def _unrelaxed(v: Any, q: Any) -> Any:
    """The square of the velocity at infinite frequency."""
    return (v * cos(atan(1 / q) / 2)) ** 2 * _velocity_ratio(q)


def _amplifying_medium(q: Any, w0: Any) -> dict[str, Any]:
    """The medium that amplifies as much as this one attenuates, and whose memory variable is still stable."""
    return {"q": -q, "w0": w0 / _velocity_ratio(q)}


@equation(fields="p r", mirror=_amplifying_medium)
def sls(p: Any, r: Any, v: Any, q: Any, rho: Any, w0: Any, source: Any) -> Any:
    """Second order in time, with one memory variable."""
    a = _velocity_ratio(q)
    w = rho * div(grad(p) / rho) + source
    return Eq(p.dt2 / _unrelaxed(v, q), w - (1 - 1 / a**2) * r), Eq(r.dt, a * w0 * (w - r))


@equation(fields="p r", vectors="u", mirror=_amplifying_medium)
def sls_staggered(p: Any, r: Any, u: Any, v: Any, q: Any, rho: Any, w0: Any, source: Any) -> Any:
    """First order in time, in particle velocity and pressure on staggered grids (Dutta et al. 2013)."""
    a = _velocity_ratio(q)
    e = div(u) - integral(source) / rho
    return (
        Eq(rho * u.dt, -grad(p)),
        Eq(p.dt / (rho * _unrelaxed(v, q)), (1 - 1 / a**2) * r - e),
        Eq(r.dt, a * w0 * (e - r)),
    )
