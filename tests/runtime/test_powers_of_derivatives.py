"""Fractional powers that act on a derivative, or stand under one."""

import numpy as np
import oracles
import pytest
from oracles import misfit
from rough_earth import ONE_CORE, rough_operators
from sympy import S, atan, cos, pi, sin

import qdevito as qd
from qdevito import Eq, dispersion, div, fraclap, grad, integral, loss
from qdevito.verification.trial import values_of, with_values

MODEL = qd.Model(2000, 10, q=30, shape=(41, 21))
SURVEY = qd.Survey([50, 100], [[350, 100]], qd.ricker(15), 0.5, 0.004)


def traces(equation, model=MODEL, **numerics):
    return qd.generate(equation, model, SURVEY, numerics=qd.Numerics(**numerics), resources=ONE_CORE).forward().ravel()


def constants(v, q, w0):
    """Zhu & Harris's (2014) exponent, their factors of dispersion and loss, and the velocity."""
    g = atan(1 / q) / pi
    return g, (v / w0) ** (2 * g) * cos(pi * g), (v / w0) ** (2 * g) * sin(pi * g) / v, v * cos(pi * g / 2)


@qd.equation("p", vectors="u")
def first_order(p, u, v, q, rho, w0, source):
    (g, eta, tau, c), e = constants(v, q, w0), div(u)
    change = e + dispersion(eta * fraclap(e, g) - e) + loss(tau * fraclap(e.dt, g - S.Half))
    return Eq(rho * u.dt, -grad(p)), Eq(p.dt / (rho * c**2), integral(source) / rho - change)


@qd.equation("p")
def variable_density(p, v, q, rho, w0, source):
    (g, eta, tau, c), w = constants(v, q, w0), rho * div(grad(p) / rho)
    return Eq(p.dt2 / c**2, w + dispersion(eta * fraclap(w, g) - w) + loss(tau * fraclap(w.dt, g - S.Half)) + source)


@qd.equation("p")
def unmarked_under_a_derivative(p, v, q, w0, source):
    g, eta, tau, c = constants(v, q, w0)
    return Eq(p.dt2 / c**2, (eta * fraclap(p, g)).laplace - tau * fraclap(p.dt, g + S.Half) + source)


@qd.equation("p")
def between_the_nodes(p, v, q, rho, w0, source):
    (g, eta, tau, c), flux = constants(v, q, w0), grad(p) / rho
    return Eq(p.dt2 / c**2, rho * div(eta * fraclap(flux, g) + tau * fraclap(flux.dt, g - S.Half)) + source)


@qd.equation("p", parameters={"epsilon": 0.2})
def pure_qp(p, v, q, epsilon):
    wave = (1 + 2 * epsilon) * p.dx2 + p.dz2 + 2 * epsilon * fraclap(p.dx2.dz2, -1)
    return Eq(p.dt2 / v**2, wave + loss(-fraclap(p.dt, S.Half) / (v * q)))


@pytest.mark.parametrize(
    "equation",
    [first_order]
    + [pytest.param(each, marks=pytest.mark.slow) for each in (variable_density, unmarked_under_a_derivative)],
    ids=lambda equation: equation.name,
)
def test_forms_of_zhu_and_harris_against_the_closed_form(equation):
    wavenumber, factor = oracles.fractional_laplacian(2000, 30, 15)
    exact = oracles.point_source(wavenumber, [50, 100], [[350, 100]], SURVEY.times, 15, 0.1, factor)
    assert misfit(traces(equation), exact) < 0.007


def test_a_power_of_zero_changes_nothing():
    plain = qd.equation("p")(lambda p, v: Eq(p.dt2 / v**2, fraclap(p.laplace, 0)))
    assert misfit(traces(plain), traces("acoustic")) < 1e-5


@pytest.mark.slow
def test_the_expansion_weighs_a_fourth_derivative_by_its_order():
    model = MODEL.replace(parameters={"epsilon": np.tile(np.linspace(0, 0.2, 21), (41, 1))})
    assert misfit(traces(pure_qp, model), traces(pure_qp, model, expansion="pointwise")) < 1e-3


@pytest.mark.slow
def test_born_is_the_derivative_and_has_an_exact_adjoint():
    equation, name, options = between_the_nodes, "1/q", {"free_surface": True}
    model, operators = rough_operators(equation, options=options, precision="float64", boundary_width=6)
    born, point = operators.born(name), values_of(model, name)
    assert qd.dot_test(born) < 1e-12
    change = 1e-4 * point * np.random.default_rng(0).uniform(size=point.shape)
    up, down = (operators.at(with_values(model, name, point + sign * change)).forward().ravel() for sign in (1, -1))
    assert misfit(born @ change.ravel(), (up - down) / 2) < 1e-6
