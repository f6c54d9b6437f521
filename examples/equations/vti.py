"""Pseudo-acoustic VTI (Duveneck et al. 2008) with viscous loss.  qdevito verify examples/equations/vti.py:vti"""

from sympy import sqrt

from qdevito import Eq, equation, loss


@equation(fields="p r", source="p r", parameters={"epsilon": 0.2, "delta": 0.1})
def vti(p, r, v, q, w0, epsilon, delta):
    across, down = r.dx2 + r.dy2, p.dz2
    vertical = sqrt(1 + 2 * delta) * across + down
    horizontal = (1 + 2 * epsilon) * across + sqrt(1 + 2 * delta) * down
    return [Eq(s.dt2 / v**2, w + loss(w.dt / (q * w0))) for s, w in ((p, vertical), (r, horizontal))]
