"""Analysis follows every kind of wave, in every direction."""

import numpy as np
import oracles
import pytest
from oracles import misfit
from rough_earth import ONE_CORE
from scripts import EXAMPLES
from sympy import cos, sin

import qdevito as qd
from qdevito import Eq
from qdevito.equations import find_equation
from qdevito.generator.ir.stencils import derivative
from qdevito.runtime.scheme import Scheme
from qdevito.verification.measure import measure
from qdevito.verification.trial import Trial


@qd.equation("p r", source="p r", parameters={"c": 1000.0})
def two_speeds(p, r, v, c):
    """The sum of the fields travels at c, and their difference at v."""
    mean, half = (c**2 + v**2) / 2, (c**2 - v**2) / 2
    return Eq(p.dt2, mean * p.laplace + half * r.laplace), Eq(r.dt2, half * p.laplace + mean * r.laplace)


@qd.equation("ux uz", parameters={"vs": 1200.0})
def elastic(ux, uz, v, vs):
    pressure, shear = v**2 * (ux.dx + uz.dz), vs**2 * (ux.dz + uz.dx)
    xx, zz = pressure - 2 * vs**2 * uz.dz, pressure - 2 * vs**2 * ux.dx
    return Eq(ux.dt2, xx.dx + shear.dz), Eq(uz.dt2, shear.dx + zz.dz)


@qd.equation("p", parameters={"tilt": 0.4})
def elliptic(p, v, tilt):
    """Twice as fast as v along the tilted axis."""
    along = sin(tilt) ** 2 * p.dx2 + cos(tilt) ** 2 * p.dz2 + sin(2 * tilt) * p.dx.dz
    return Eq(p.dt2 / v**2, p.laplace + 3 * along)


def scheme(equation, spacing=5, **parameters):
    model = qd.Model(2000, spacing, shape=(20, 20), parameters=find_equation(equation).parameters | parameters)
    return Scheme(find_equation(equation), model, qd.Survey([40, 40], [[60, 40]], qd.ricker(15), 0.2, 0.004))


@pytest.mark.parametrize("direction", [(1, 0), (2, -1), (1, 2, 3)])
def test_both_waves_are_found(direction):
    analysis = qd.analyse(two_speeds, velocity=2000, reference_frequency=20, parameters={"c": 9000})
    speeds = [wave.velocity for wave in analysis.plane_waves([10, 30], direction)]
    assert np.allclose(speeds, [[9000], [2000]], 1e-9)
    assert analysis.plane_wave(10, direction).velocity == pytest.approx(2000)


@pytest.mark.parametrize(
    ("equation", "parameters", "ratio"),
    [(two_speeds, {"c": 9000}, 4.5), (two_speeds, {"c": 2000}, 1), (elastic, {}, 1), (elliptic, {}, 2)],
)
def test_the_fastest_wave_in_any_direction(equation, parameters, ratio):
    assert scheme(equation, **parameters).speed_ratio == pytest.approx(ratio, rel=2e-3)


def test_group_velocity_counts_where_it_is_the_higher():
    plate = qd.equation("p")(lambda p, v, wd: Eq(p.dt2, -(v**4) / wd**2 * p.laplace.laplace))
    highest = qd.ricker(15).band()[1]
    assert scheme(plate).speed_ratio == pytest.approx(2 * np.sqrt(highest / 15), rel=0.02)


def test_the_grid_check_follows_the_slowest_wave_and_skips_water():
    shear = np.tile(np.r_[np.zeros(5), 400, np.linspace(410, 1300, 14)], (20, 1))
    with pytest.warns(qd.QdevitoWarning, match="at 400 m/s needs a spacing"):
        scheme(elastic, vs=shear)


def test_a_false_shear_wave_asks_for_no_finer_grid(recwarn):
    scheme(f"{EXAMPLES}/equations/vti.py:vti", spacing=12)
    assert not recwarn


def test_the_time_step_is_stable_between_the_corners_of_the_spectrum():
    skewed = qd.equation("p")(lambda p, v: Eq(p.dt2 / v**2, p.laplace - 1.98 * p.dx.dz))
    x, z = np.ix_(*[np.linspace(-np.pi, np.pi, 201)] * 2)
    first, second = derivative(0, 1, 16).symbol, derivative(0, 2, 16).symbol
    exact = 2 * 10 / 2000 / np.sqrt(-(second(x) + second(z) - 1.98 * first(x) * first(z)).real.min())
    limit = qd.analyse(skewed, velocity=2000, reference_frequency=20).stable_time_step((10, 10), 16)
    assert limit == pytest.approx(exact, rel=0.02)


def test_the_active_region_keeps_a_wave_that_outruns_v():
    model = qd.Model(1000, 8, shape=(150, 12), parameters={"c": 4000.0})
    survey = qd.Survey([40, 40], [[1150, 40]], qd.ricker(12), 0.55, 0.004)
    trace = qd.generate(two_speeds, model, survey, resources=ONE_CORE).forward().ravel()
    # The source enters as v² s, and all of it goes into the fast wave.
    exact = oracles.point_source(oracles.lossless(4000), [40, 40], [[1150, 40]], survey.times, 12, 0.125) / 16
    assert misfit(trace, exact) < 0.01


@pytest.mark.slow
def test_verify_measures_the_p_wave_along_a_force_and_the_s_wave_across_it():
    waves = measure(Trial(elastic, 2000, 25, 30, elastic.parameters, qd.Numerics(), ONE_CORE))
    assert waves["x"].measured.velocity == pytest.approx(2000, rel=1e-3)
    assert waves["z"].measured.velocity == pytest.approx(1200, rel=1e-3)
