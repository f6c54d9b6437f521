"""The boundary is stable for the equation at hand, or says how wide it should be."""

import re

import numpy as np
import oracles
import pytest
from rough_earth import ONE_CORE
from scripts import EXAMPLES
from sympy import cos, sin, sqrt

import qdevito as qd
from qdevito import Eq, fraclap
from qdevito.equations import find_equation


@qd.equation("p r", source="p r", parameters={"epsilon": 0.2, "delta": 0.1, "tilt": 0.5})
def tti(p, r, v, epsilon, delta, tilt):
    def along(f):
        return sin(tilt) ** 2 * f.dx2 + cos(tilt) ** 2 * f.dz2 + sin(2 * tilt) * f.dx.dz

    across, down, root = r.laplace - along(r), along(p), sqrt(1 + 2 * delta)
    return Eq(p.dt2 / v**2, root * across + down), Eq(r.dt2 / v**2, (1 + 2 * epsilon) * across + root * down)


@qd.equation("p")
def quartic(p, v):
    return Eq(p.dt2 / v**2, -fraclap(p.dx2.dx2 + 2 * p.dx2.dz2 + p.dz2.dz2, -1))


def generate(equation, duration=0.1, **parameters):
    equation = find_equation(equation)
    model = qd.Model(2000, 12, shape=(25, 25), parameters=equation.parameters | parameters)
    survey = qd.Survey([140, 150], [[190, 200], [0, 0], [0, 288]], qd.ricker(15), duration, 0.004)
    return qd.generate(equation, model, survey, resources=ONE_CORE)


@pytest.mark.parametrize(
    ("equation", "parameters", "kind"),
    [
        (tti, {}, "sponge"),
        (tti, {"tilt": 0.0}, "PML"),
        (tti, {"delta": 0.2}, "PML"),
        (quartic, {}, "sponge"),
        (f"{EXAMPLES}/equations/vti.py:vti", {}, "PML"),
    ],
)
def test_the_symbol_decides(equation, parameters, kind):
    assert generate(equation, **parameters).settings["boundary_width"].reason.startswith(f"cells of {kind}")


@pytest.mark.slow
def test_a_tilted_medium_stays_bounded():
    amplitude = np.abs(generate(tti, 8.0).forward().traces[0])
    assert amplitude[:, 1500:].max() < min(amplitude[:, 500:1000].max(), 0.01 * amplitude[0, :100].max())


@pytest.mark.slow
def test_a_thin_sponge_warns_with_a_width_that_absorbs():
    spacing = 60
    source, receivers = np.array([40, 2]) * spacing, np.array([[0, 2], [20, 40]]) * spacing
    model, survey = qd.Model(4500, spacing, shape=(80, 50)), qd.Survey(source, receivers, qd.ricker(5), 1.7, 0.008)
    with pytest.warns(qd.QdevitoWarning, match="the edges will reflect") as said:
        qd.generate("acoustic", model, survey, numerics=qd.Numerics("spectral"))
    width = int(re.search(r"boundary_width = (\d+)", str(said[0].message))[1])
    numerics = qd.Numerics("spectral", boundary_width=width)
    got = qd.generate("acoustic", model, survey, numerics=numerics, resources=ONE_CORE).forward().traces[0]
    exact = oracles.point_source(oracles.lossless(4500), source, receivers, survey.times, 5, 0.3)
    level = 20 * np.log10(np.abs(got - exact).max(axis=1) / np.abs(exact).max(axis=1))
    assert level.max() < -35


@pytest.mark.parametrize("cells", [np.s_[:, 0], np.s_[20, 0], np.s_[0]], ids=["top row", "one cell", "left column"])
def test_air_on_an_edge_keeps_the_time_step_stable(cells):
    density = np.full((40, 25), 1000.0)
    density[cells] = 1.2
    survey = qd.Survey([[200, 100]], [[200, 150]], qd.ricker(15), 0.8, 0.004)
    operators = qd.generate("acoustic", qd.Model(2000, 10, density=density), survey, resources=ONE_CORE)
    assert np.abs(operators.forward().ravel()).max() == pytest.approx(0.13, rel=0.1)
