import numpy as np
import pytest
from oracles import futterman, misfit

import qdevito as qd
from qdevito.oneway.references import RATIO, References
from qdevito.oneway.scheme import Scheme
from qdevito.oneway.step import Stepper
from qdevito.oneway.window import Window


def stepper_for(model, references, mode, frequency=25.0):
    point = np.zeros((1, model.grid.ndim))
    survey = qd.Survey(point, point, qd.ricker(20), 1.0, 0.004)
    scheme = Scheme(model, survey, references, 256, np.arange(1, 2), dtype=np.float64)
    window = Window.around(model.grid, point, 1e6, 8)
    stepper = Stepper(scheme, window, model, mode, (1, 1))
    stepper.set_frequencies(np.array([frequency]))
    return stepper, window


@pytest.mark.parametrize("mode", ["model", "compensate"])
def test_a_medium_between_the_references_refracts_and_absorbs_an_oblique_wave_rightly(mode):
    references = References.spanning(1 / np.array([1500.0, 4000]), np.array([0, 0.1]))
    model = qd.Model(2130.0, 10.0, q=25.0, shape=(112, 2))
    stepper, window = stepper_for(model, references, mode)
    lateral = 2 * np.pi * 9 / (10 * window.points)  # 37° from the vertical.
    field = stepper.zeros()
    field[...] = wave = np.exp(1j * lateral * 10 * np.arange(window.points))
    stepper.down(0, field, field)
    wavenumber = futterman(2130, 25, 20)(2 * np.pi * 25)
    found = np.log(field[0, 0, 64] / wave[64]) / 10 * (1j if mode == "model" else -1j)
    exact = np.sqrt(wavenumber**2 - lateral**2)
    assert found.real == pytest.approx(exact.real, rel=2e-3)
    assert found.imag == pytest.approx(exact.imag, rel=0.03)
    assert wavenumber.imag != pytest.approx(exact.imag, rel=0.15)  # The lens alone would not do.


@pytest.mark.parametrize("shape", [(30, 3), (12, 9, 3)])
def test_up_is_the_transpose_of_down(shape):
    random = np.random.default_rng(1)
    model = qd.Model(random.uniform(1500, 4000, shape), 10.0, q=random.uniform(10, 200, shape))
    stepper, _ = stepper_for(model, References.spanning(1 / model.velocity, model.inverse_q), "compensate")
    first, second, result = batches = stepper.zeros(3)
    batches[...] = random.normal(size=(*batches.shape, 2)) @ [1, 1j]
    stepper.down(1, first, result)
    forward = np.sum(second * result)
    stepper.up(1, second)
    assert misfit(np.sum(first * second), forward) < 1e-12


def test_references_are_close_and_include_a_common_velocity():
    velocity = np.concatenate([np.full(20, 1500.0), np.linspace(1400, 4500, 80)])
    slownesses = References.spanning(1 / velocity, np.zeros(1)).slownesses
    assert (slownesses[1:] / slownesses[:-1]).max() <= RATIO
    assert np.isclose(1 / slownesses[:, None], [1400, 1500, 4500]).any(axis=0).all()
