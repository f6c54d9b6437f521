"""Forces and geophones follow the equation, and so does the word "lossless"."""

import numpy as np
import oracles
import pytest
import sympy
from oracles import misfit
from rough_earth import ONE_CORE, rough_operators
from scripts import EXAMPLES

import qdevito as qd
from qdevito import Eq, div, grad, loss
from qdevito.equations import find_equation

SOURCE, RECEIVER = np.array([63.0, 47.0]), np.array([251.0, 176.0])


def generate(equation, instruments=None, **options):
    model = qd.Model(2000, 8, q=30, shape=(40, 26), density=1800, parameters=equation.parameters)
    survey = qd.Survey(SOURCE, [RECEIVER], qd.ricker(15), 0.45, 0.004, **(instruments or {}))
    return qd.generate(equation, model, survey, resources=ONE_CORE, **options)


def displacement(ux, uz, v, vs):
    pressure, shear = v**2 * (ux.dx + uz.dz), vs**2 * (ux.dz + uz.dx)
    xx, zz = pressure - 2 * vs**2 * uz.dz, pressure - 2 * vs**2 * ux.dx
    return Eq(ux.dt2, xx.dx + shear.dz), Eq(uz.dt2, shear.dx + zz.dz)


@pytest.mark.slow
def test_a_force_and_a_geophone_in_a_solid_against_the_closed_form():
    solid = qd.equation("ux uz", motion="ux uz", parameters={"vs": 1300.0})(displacement)
    got = generate(solid, {"source_type": "force_z", "receiver_type": "velocity_x"}).forward().ravel()

    def velocity(omega):
        return 1j * omega * oracles.elastic_green(omega, RECEIVER - SOURCE, 2000, 1300, 1800)[0, 1]

    assert misfit(got, oracles.trace(velocity, 0.004 * np.arange(got.size), 15, 0.1)) < 0.003


@qd.equation("p", vectors="u", motion="u")
def fluid(p, u, v, rho):
    return Eq(rho * u.dt, -grad(p)), Eq(p.dt, -rho * v**2 * div(u))


@pytest.mark.slow
def test_the_declared_motion_of_a_fluid_is_what_pressure_implies():
    instruments = {"source_type": "force_x", "receiver_type": "acceleration_z"}
    declared, implied = (generate(each, instruments).forward().ravel() for each in (fluid, find_equation("acoustic")))
    assert misfit(declared, implied) < 0.003
    _, operators = rough_operators(fluid, survey=instruments, precision="float64", boundary_width=6)
    assert qd.dot_test(operators.source_operator()) < 1e-12


@pytest.mark.parametrize("instruments", [{"source_type": "force_z"}, {"receiver_type": "velocity_x"}])
def test_what_is_not_declared_is_refused(instruments):
    solid = qd.equation("ux uz", parameters={"vs": 1300.0})(displacement)
    for equation in (solid, find_equation(f"{EXAMPLES}/equations/vti.py:vti")):
        with pytest.raises(qd.InputError, match="Declare its particle velocity or displacement"):
            generate(equation, instruments)


def test_a_run_that_still_absorbs_is_not_called_lossless(recwarn):
    marked = qd.equation("p")(lambda p, v: Eq(p.dt2, v**2 * p.laplace - loss(3 * p.dt)))
    generate(marked, form="lossless")
    assert not recwarn
    unmarked = qd.equation("p")(lambda p, v: Eq(p.dt2, v**2 * p.laplace - 3 * p.dt))
    with pytest.warns(qd.QdevitoWarning, match="loss that is not marked, so its lossless form still absorbs"):
        assert "does not mark" in generate(unmarked, form="lossless").settings["equation"].reason


def test_sympy_differentiates_a_field_or_refuses():
    t, x, z = sympy.symbols("t x z")
    typed = qd.equation("p")(lambda p, v: Eq(sympy.diff(p, t, 2), v**2 * (sympy.diff(p, x, x) + p.diff((z, 2)))))
    wave = qd.analyse(typed, velocity=2000, reference_frequency=20).plane_wave(20, (1, 2))
    assert wave.velocity == pytest.approx(2000)
    with pytest.raises(qd.InputError, match="p cannot be differentiated by v"):
        qd.equation("p")(lambda p, v: Eq(p.dt2, p.laplace + sympy.diff(p, v)))
