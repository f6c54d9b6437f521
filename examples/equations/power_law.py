"""Ultrasound that decays as f^y (Treeby & Cox 2010).  qdevito verify examples/equations/power_law.py:power_law"""

from sympy import pi, tan

from qdevito import Eq, dispersion, equation, fraclap, loss


@equation(fields="p", parameters={"y": 1.5})
def power_law(p, v, q, w0, y):
    c = v / (1 - tan(pi * y / 2) / (2 * q))  # So that v is the velocity at w0,
    alpha = w0 ** (1 - y) / (2 * q * v)  # and q is Q there, to first order in 1/q.
    decay = loss(-2 * alpha * c ** (y - 1) * fraclap(p.dt, y / 2))
    delay = dispersion(2 * alpha * c**y * tan(pi * y / 2) * fraclap(p, (y + 1) / 2))
    return Eq(p.dt2 / c**2, p.laplace + decay + delay)
