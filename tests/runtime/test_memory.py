"""Gradients within a memory budget."""

import gc
import re
import tracemalloc

import numpy as np
import pytest
from oracles import misfit
from rough_earth import ONE_CORE, rough_operators

import qdevito as qd
from qdevito.runtime import shot
from qdevito.runtime.propagation import Propagation


@pytest.fixture
def plans(monkeypatch):
    """The step count and the storage of each reversal."""
    made, reverse = [], shot.reverse

    def spy(forward, make_adjoint, steps, storage):
        made.append((steps, storage))
        return reverse(forward, make_adjoint, steps, storage)

    monkeypatch.setattr(shot, "reverse", spy)
    return made


def within(memory, equation="sls", shape=(27, 22), precision="float64", duration=0.5):
    options = {"resources": ONE_CORE.replace(memory=memory)}
    return rough_operators(equation, shape, survey={"duration": duration}, options=options, precision=precision)[1]


def least_bytes(*arguments):
    """The figure in the refusal, rounded up."""
    operators = within("100 kB", *arguments)
    born = operators.born("v")
    with pytest.raises(qd.InputError, match="but the memory budget is 100 kB: raise memory") as refusal:
        born.H @ np.ones(born.shape[0])
    return int(1.01e6 * float(re.search(r"needs ([\d.]+) MB", str(refusal.value))[1]))


@pytest.mark.parametrize(
    ("equation", "shape", "precision", "parameter"),
    [
        ("sls", (27, 22), "float64", "rho"),
        ("sls", (120, 70), "float32", "v"),
        ("fractional", (27, 22), "float64", "1/q"),
        pytest.param("sls_staggered", (27, 22), "float64", "v", marks=pytest.mark.slow),
    ],
)
def test_checkpointed_and_stored_gradients_agree(plans, equation, shape, precision, parameter):
    case = (equation, shape, precision)
    modelled = within("1 GB", *case).forward()
    data = qd.Data(modelled.survey, [np.roll(modelled.traces[0], 2, axis=1)])
    # Fresh operators for each gradient: coefficients round differently once a forward run has evaluated some of them.
    reference, least = within("1 GB", *case).gradient(data, parameter), least_bytes(*case)
    for factor in (1.3, 2.1):
        gradient = within(int(factor * least), *case).gradient(data, parameter)
        assert gradient.misfit == pytest.approx(reference.misfit, rel=1e-12)
        assert misfit(gradient.values, reference.values) < 10 * np.finfo(precision).eps
    assert [storage.checkpoints > 0 for _, storage in plans] == [False, True, True]
    assert any(steps % storage.length for steps, storage in plans[1:])


@pytest.mark.parametrize("equation", ["sls", "fractional"])
@pytest.mark.parametrize("factor", [1, 1.6])
def test_the_figure_in_the_refusal_is_enough_and_is_kept_to(plans, equation, factor):
    arguments = (equation, (200, 150), "float32", 0.9)
    budget = int(factor * least_bytes(*arguments))
    # The first run loads the libraries, which are no part of the budget.
    warm = within(budget, equation, (27, 22), "float32", 0.05).born("v")
    warm.H @ np.ones(warm.shape[0])
    import checkpoint_schedules  # noqa: F401

    born = within(budget, *arguments).born("v")
    tracemalloc.start()
    try:
        born.H @ np.ones(born.shape[0])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    print(f"{peak / budget:.2f} of the budget")
    assert plans[-1][1].checkpoints
    assert 0.5 * budget < peak <= budget


def test_a_finished_wavefield_is_freed_without_the_garbage_collector():
    model, operators = rough_operators("fractional")
    gc.collect()
    gc.disable()
    try:
        before = sum(type(each) is Propagation for each in gc.get_objects())
        data = operators.forward()
        operators.gradient(data)
        qd.migrate(data, model, resources=qd.Resources(1, 1))
        assert sum(type(each) is Propagation for each in gc.get_objects()) == before
    finally:
        gc.enable()
