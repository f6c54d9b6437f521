"""The operators in use: with other libraries' solvers, with a callback, and on several cores."""

import numpy as np
import pylops
import pytest
from oracles import misfit
from rough_earth import ONE_CORE, rough_operators
from scipy.sparse.linalg import lsqr

import qdevito as qd


@pytest.fixture(scope="module")
def rough():
    return rough_operators("sls", survey={"shots": 2}, precision="float64")


def test_scipy_and_pylops_solvers_take_born_as_it_is(rough):
    born = rough[1].born("v")
    data = born @ np.random.default_rng(0).normal(size=born.shape[1])
    by_scipy = lsqr(born, data, iter_lim=6, atol=0, btol=0)[0]
    by_pylops = pylops.optimization.basic.cgls(born, data, np.zeros(born.shape[1]), niter=6, tol=0)[0]
    assert misfit(born @ by_scipy, data) < 0.5
    assert misfit(by_pylops, by_scipy) < 1e-6
    assert pylops.utils.dottest(pylops.aslinearoperator(born), rtol=1e-9)


@pytest.mark.parametrize("parameter", ["v", "1/q", "rho"])
def test_the_gradient_is_the_adjoint_of_the_residual(rough, parameter):
    model, operators = rough
    data = operators.at(model.replace(velocity=1.01 * model.velocity)).forward()
    residual = operators.forward().ravel() - data.ravel()
    gradient = operators.gradient(data, parameter)
    assert gradient.misfit == pytest.approx(0.5 * residual @ residual)
    assert misfit(gradient.values, operators.born(parameter).H @ residual) < 1e-12


def test_the_source_operator_gives_the_data_for_the_wavelet(rough):
    data = rough[1].forward()
    u = np.pi * 22 * (data.survey.times - 1.5 / 22)
    assert misfit(rough[1].source_operator() @ np.tile((1 - 2 * u**2) * np.exp(-(u**2)), 2), data.ravel()) < 1e-5


def test_shots_side_by_side_give_the_same_sums(rough):
    _, parallel = rough_operators(
        "sls", survey={"shots": 2}, options={"resources": qd.Resources(2, 1)}, precision="float64"
    )
    data = rough[1].forward().ravel()
    assert misfit(parallel.forward().ravel(), data) < 1e-13
    assert misfit(parallel.born("v").H @ data, rough[1].born("v").H @ data) < 1e-13


@pytest.mark.slow
def test_threads_give_the_same_traces_and_adjoint():
    one, two = (rough_operators("fractional", options={"resources": qd.Resources(1, n)})[1] for n in (1, 2))
    data = one.forward().ravel()
    assert misfit(two.forward().ravel(), data) < 1e-5
    assert misfit(two.born("v").H @ data, one.born("v").H @ data) < 1e-4


@pytest.mark.parametrize("equation", ["sls", "fractional"])
def test_a_callback_sees_the_wavefield_that_the_receivers_record(equation):
    model = qd.Model(2000, 8, q=30, shape=(41, 36), origin=(-80, 0))
    survey = qd.Survey([[0, 50], [100, 90]], [[160, 200]], qd.ricker(20), 0.3, 0.0005)
    # A short step, since traces are cleared of the step's dispersion and wavefields are not.
    operators = qd.generate(equation, model, survey, numerics=qd.Numerics(time_step=0.00025), resources=ONE_CORE)
    seen = []
    data = operators.forward(lambda *frame: seen.append(frame), every=0.005)
    assert misfit(data.ravel(), operators.forward().ravel()) < 1e-5
    for index, gather in enumerate(data):
        times, fields = map(np.array, zip(*((time, field) for shot, time, field in seen if shot == index), strict=True))
        assert fields.shape == (60, 41, 36)
        assert np.diff(times) == pytest.approx(0.005)
        assert misfit(fields[:, 30, 25], np.interp(times, gather.times, gather.traces[0])) < 0.005
