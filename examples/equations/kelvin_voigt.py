"""A viscous solid, whose Q falls as 1/f.  qdevito verify examples/equations/kelvin_voigt.py:kelvin_voigt"""

from qdevito import Eq, equation, loss


@equation(fields="p")
def kelvin_voigt(p, v, q, w0):
    return Eq(p.dt2 / v**2, p.laplace + loss(p.dt.laplace / (q * w0)))
