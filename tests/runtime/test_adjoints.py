"""Derived operators: adjoints against their operators, and Born against finite differences of modelling.

Each distinct loop costs a build, so the registry meets each option once, not in every combination.
"""

import numpy as np
import pytest
from oracles import misfit
from rough_earth import ONE_CORE, edge_survey, rough_model, rough_operators

import qdevito as qd
from qdevito.equations import BUILT_IN
from qdevito.verification.trial import values_of, with_values

LIMITS = {"float64": 1e-10, "float32": 1e-4}
SURFACE = {"free_surface": True}
slow = pytest.mark.slow


def registry(*quick):
    return [name if name in quick else pytest.param(name, marks=slow) for name in BUILT_IN]


def assert_adjoint(operator):
    error = qd.dot_test(operator)
    print(f"dot test in {operator.dtype}: {error:.1e}")
    assert error <= LIMITS[operator.dtype.name]


def assert_exact(model, operators, parameter):
    """Born is the derivative of modelling, and its adjoint is its transpose."""
    born, point = operators.born(parameter), values_of(model, parameter)
    assert_adjoint(born)
    direction = 1e-3 * (np.abs(point).max() or 0.03) * np.random.default_rng(5).uniform(0, 1, point.shape)

    def modelled(values):
        return operators.at(with_values(model, parameter, values)).forward().ravel()

    rate = qd.taylor_test(modelled, point, direction, born @ direction.ravel()).rate
    print(f"Taylor rate by {parameter}: {rate:.3f}")
    assert 1.9 <= rate <= 2.1


@pytest.mark.parametrize("equation", registry("sls", "fractional"))
def test_every_parameter_in_double_precision(equation):
    model, operators = rough_operators(equation, precision="float64")
    assert_adjoint(operators.source_operator())
    for parameter in operators.parameters:
        assert_exact(model, operators, parameter)


@pytest.mark.parametrize("equation", registry("fractional"))
def test_free_surface_in_double_precision(equation):
    model, operators = rough_operators(equation, (24, 25), options=SURFACE, precision="float64")
    assert_adjoint(operators.source_operator())
    assert_exact(model, operators, "rho" if "rho" in operators.parameters else "1/q")


@pytest.mark.parametrize("equation", registry("sls", "fractional"))
def test_free_surface_in_single_precision(equation):
    _, operators = rough_operators(equation, (24, 25), options=SURFACE)
    assert_adjoint(operators.source_operator())
    assert_adjoint(operators.born("v"))


@pytest.mark.parametrize("equation", registry("sls"))
def test_single_precision_on_a_grid_that_the_wave_does_not_fill(equation):
    """Single precision steps only the region that the wave has reached; double precision steps all of it."""
    (model, single), (_, double) = (
        rough_operators(equation, (141, 90), survey={"duration": 0.4}, precision=precision)
        for precision in ("float32", "float64")
    )
    assert_adjoint(single.source_operator())
    assert_adjoint(single.born("v"))
    change = np.random.default_rng(6).normal(size=model.velocity.size)
    data = double.born("v") @ change
    assert misfit(single.forward().ravel(), double.forward().ravel()) < 1e-4
    assert misfit(single.born("v") @ change, data) < 1e-4
    assert misfit(single.born("v").H @ data, double.born("v").H @ data) < 1e-4


@pytest.mark.parametrize("equation", ["sls", pytest.param("fractional", marks=slow)])
def test_at_the_lossless_end_of_q(equation):
    """A model without Q runs without its loss terms, which the derivative by 1/Q must bring back."""
    model = rough_model(equation, density=False).replace(q=None)
    numerics = qd.Numerics(precision="float64")
    assert_exact(model, qd.generate(equation, model, edge_survey(model), numerics=numerics, resources=ONE_CORE), "1/q")


@slow
def test_density_about_a_uniform_one():
    """A uniform density runs the compact Laplacian, which has no derivative by density."""
    model, operators = rough_operators("acoustic", density=False, precision="float64")
    born, density = operators.born("rho"), values_of(model, "rho")
    assert_adjoint(born)
    change = np.random.default_rng(7).uniform(0, 0.1, density.shape)
    up, down = (operators.at(model.replace(density=density + s * change)).forward().ravel() for s in (1, -1))
    assert misfit(born @ change.ravel(), (up - down) / 2) < 1e-6


@slow
@pytest.mark.parametrize(("equation", "parameter", "options"), [("sls", "1/q", SURFACE), ("fractional", "v", {})])
def test_three_dimensions(equation, parameter, options):
    settings = {"precision": "float64", "boundary_width": 5, "space_order": 4}
    model, operators = rough_operators(
        equation, (11, 12, 13), density=False, survey={"duration": 0.12}, options=options, **settings
    )
    assert_exact(model, operators, parameter)


@pytest.mark.parametrize(
    ("source", "receiver"), [("force_z", "velocity_x"), ("force_x", "acceleration_z"), ("pressure", "velocity_z")]
)
def test_instruments(source, receiver):
    survey = {"source_type": source, "receiver_type": receiver, "shots": 2}
    model, operators = rough_operators("sls", survey=survey, precision="float64")
    assert_adjoint(operators.source_operator())
    assert_exact(model, operators, "rho")


def test_aperture_windows():
    model = rough_model("sls", (90, 22))
    spreads = [[[x + offset, 31.0] for offset in (-40, 13, 55)] for x in (60, 330, 640)]
    survey = qd.Survey([[x, 20] for x in (60, 330, 640)], spreads, qd.ricker(22), 0.22, 0.004, start_time=0.012)
    numerics = qd.Numerics(precision="float64", aperture=40)
    operators = qd.generate("sls", model, survey, numerics=numerics, resources=ONE_CORE)
    assert_adjoint(operators.source_operator())
    for parameter in ("v", "rho"):
        assert_exact(model, operators, parameter)


@slow
@pytest.mark.parametrize(
    ("options", "numerics"),
    [
        ({"form": "compensating", "stabiliser": qd.Tukey(90)}, {"spectral_interval": 2}),
        ({}, {"space_order": "spectral", "boundary_width": 12}),
        ({}, {"expansion": "taylor", "fft": "scipy"}),
    ],
    ids=["compensating", "spectral", "taylor"],
)
def test_spectral_options(options, numerics):
    assert_exact(*rough_operators("fractional", options=options, precision="float64", **numerics), "1/q")


def test_born_by_velocity_is_the_wave_of_a_source_in_proportion_to_the_background():
    """Perturbing the equation by hand: a cell whose modulus changes by the fraction m radiates m ∂t²p / v²."""
    model = qd.Model(2000, 8, shape=(61, 51))
    source, cell, receivers = [83, 101], (30, 33), [[405, 57], [121, 333]]
    numerics = qd.Numerics(precision="float64")

    def operators(source, receivers, wavelet):
        survey = qd.Survey(source, receivers, wavelet, 0.45, 0.001)
        return qd.generate("acoustic", model, survey, numerics=numerics, resources=ONE_CORE)

    change = np.zeros(model.grid.shape)
    change[cell] = 1
    born = operators(source, receivers, qd.ricker(20)).born("v") @ change.ravel()
    background = operators(source, [8 * np.array(cell)], qd.ricker(20)).forward().ravel()
    background[-100:] *= np.hanning(200)[100:]
    omega = 2 * np.pi * np.fft.rfftfreq(background.size, 0.001)
    curvature = np.fft.irfft(-(omega**2) * np.fft.rfft(background), background.size)
    radiated = 2 / 2000 * curvature / 2000**2 * 8**2
    assert misfit(born, operators(8 * np.array(cell), receivers, qd.ricker(20)).source_operator() @ radiated) < 2e-3
