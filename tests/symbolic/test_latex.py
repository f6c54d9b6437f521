import sympy

import qdevito as qd
from qdevito.equations import find_equation
from qdevito.symbolic.latex import Legend
from qdevito.symbolic.parameters import INVERSE_Q, VELOCITY


def rows(equation):
    text = equation._repr_latex_()
    assert text.startswith("$$\\begin{aligned}\n") and text.endswith("\n\\end{aligned}$$")
    return [row.removesuffix(r" \\") for row in text.splitlines()[1:-1]]


def test_an_equation_is_shown_solved_and_with_its_marks():
    @qd.equation(fields="phi")
    def viscous(phi, v, q, w0):
        return qd.Eq(phi.dt2 / v**2, phi.laplace + qd.loss(phi.dt.laplace / (q * w0)))

    assert rows(viscous) == [
        r"\partial_t^2 \phi &= v^{2}\, \nabla^2 \phi + v^{2}\, \mathrm{source} + "
        r"\underbrace{\left[\frac{v^{2}}{Q \omega_{0}}\, \partial_t \nabla^2 \phi\right]}_{\text{loss}}"
    ]


def test_components_are_shown_as_vectors():
    assert r"\nabla \cdot \left(\frac{1}{\rho}\, \nabla p\right)" in rows(find_equation("acoustic"))[0]
    staggered = rows(find_equation("sls_staggered"))
    assert r"\nabla \cdot \boldsymbol{u}" in staggered[0]
    assert staggered[2] == r"\partial_t \boldsymbol{u} &= - \frac{1}{\rho}\, \nabla p"


def test_a_direction_of_its_own_stays_spelt_out():
    @qd.equation(fields="p")
    def elliptic(p, v):
        return qd.Eq(p.dt2 / v**2, 2 * p.dx2 + p.dz2)

    assert rows(elliptic)[0].startswith(r"\partial_t^2 p &= 2 v^{2}\, \partial_x^2 p + v^{2}\, \partial_z^2 p")


def test_long_coefficients_are_named_once_and_keep_their_sign():
    legend, angle = Legend(), sympy.atan(INVERSE_Q)
    negative = VELOCITY**2 * (sympy.cos(angle / 2) - 1)
    assert legend.times(3 * negative, "p") == r"- 3 \mathsf{c}_{1}\, p"
    assert legend.times(-negative, "r") == r"\mathsf{c}_{1}\, r"
    assert legend.times(VELOCITY**3 * sympy.sin(angle / 2), "r") == r"\mathsf{c}_{2}\, r"
    assert legend.definitions() == [
        r"\mathsf{c}_{1} &= v^{2} \left(1 - \cos{\left(\frac{\mathsf{b}_{1}}{2} \right)}\right)",
        r"\mathsf{c}_{2} &= v^{3} \sin{\left(\frac{\mathsf{b}_{1}}{2} \right)}",
        r"\mathsf{b}_{1} &= \arctan{\left(\frac{1}{Q} \right)}",
    ]
    legend.latex(legend.shorten(VELOCITY**3 * sympy.sin(angle / 2)).diff(VELOCITY))
    assert legend.definitions() == [r"(\partial_{v} \mathsf{c}_{2}) &= \frac{3 \mathsf{c}_{2}}{v}"]
