import numpy as np
import pytest
from oracles import misfit
from q_cases import DOUBLE, ONE_CORE, smooth_noise, tiny
from sympy import atan, cos, pi, sin

import qdevito as qd
from qdevito.imaging.engine import Imaging, Scope
from qdevito.imaging.engines import open_engine


@pytest.mark.parametrize(("parameter", "size"), [("1/q", 1e-6), pytest.param("v", 1e-3, marks=pytest.mark.slow)])
def test_the_tomographic_operator_is_the_images_derivative_with_an_exact_adjoint(parameter, size):
    data, model = tiny(shots=2)
    engine = open_engine(
        Imaging(data, "rtm", numerics=DOUBLE), model, Scope((0.0, 0.1), (1900.0, 2300.0), 20.0), ONE_CORE
    )
    change = size * smooth_noise(model.grid.shape, 2)
    linear = engine.linearised(model, parameter, change, 2)
    residual = np.random.default_rng(3).normal(size=linear.shape)
    back = engine.adjoint(model, parameter, residual)
    assert np.vdot(linear, residual) == pytest.approx(np.vdot(change, back), rel=1e-10, abs=0)
    moved = {"v": lambda d: {"velocity": model.velocity + d}, "1/q": lambda d: {"q": 1 / (model.inverse_q + d)}}
    above, below = (engine.image(model.replace(**moved[parameter](d)), 2) for d in (change, -change))
    assert misfit(linear, (above - below) / 2) < 1e-6


def test_zero_offset_is_the_reverse_time_image():
    data, model = tiny(shots=2)
    gathers = qd.offset_gathers(data, model, method="rtm", max_offset=40, resources=ONE_CORE)
    image = qd.migrate(data, model, resources=ONE_CORE).values
    assert misfit(gathers.values[2, 6:-6, 6:-6], image[6:-6, 6:-6]) < 0.03


@qd.equation(fields="p")
def zhu_harris(p, v, q, w0):
    beta = atan(1 / q) / pi
    scale = (v / w0) ** (2 * beta)
    decay = scale * sin(pi * beta) / v * qd.fraclap(p.dt, beta + 0.5)
    return qd.Eq(p.dt2 / v**2, -scale * cos(pi * beta) * qd.fraclap(p, beta + 1) - decay)


@qd.equation(fields="p")
def first_order(p, v, q, w0):
    above, below = ((v / w0) ** (2 * step) * qd.fraclap(p, 1 + step) for step in (1e-3, -1e-3))
    return qd.Eq(p.dt2 / v**2, p.laplace - ((above - below) / (2e-3 * pi) + qd.fraclap(p.dt, 0.5) / v) / q)


@pytest.mark.parametrize(
    ("equation", "expected"), [(zhu_harris, (2014.33, 0.21134)), (first_order, (2014.77, 0.21605))]
)
def test_plane_waves_of_the_two_way_equations_of_the_thesis(equation, expected):
    wave = qd.analyse(equation, velocity=2000, q=30, reference_frequency=15).plane_wave(30)
    assert (wave.velocity, np.exp(-1000 * wave.attenuation)) == pytest.approx(expected, rel=1e-4)
