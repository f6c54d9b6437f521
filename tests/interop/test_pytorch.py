"""Modelling and Born as PyTorch operations."""

import numpy as np
import pytest
from oracles import misfit
from rough_earth import ONE_CORE, edge_survey, rough_model

import qdevito as qd
from qdevito import Eq, div, equation, grad, loss
from qdevito.runtime.propagation import Propagation

pytestmark = pytest.mark.slow
MODEL = rough_model("sls")
SURVEY = edge_survey(MODEL, shots=2)


@equation(fields="p", parameters={"drag": 8.0})
def damped(p, v, q, rho, w0, drag, source):
    return Eq((p.dt2 + loss((drag + w0 / q) * p.dt)) / v**2, rho * div(grad(p) / rho) + source)


@pytest.fixture(scope="module")
def ops(torch):
    from qdevito.interop import pytorch

    return pytorch


@pytest.fixture(scope="module")
def modelling(ops):
    return ops.Modelling("sls", MODEL, SURVEY, resources=ONE_CORE)


def leaves(torch, *arrays, dtype="float32"):
    return [torch.tensor(np.array(values, dtype), requires_grad=True) for values in arrays]


@pytest.fixture
def directions(monkeypatch):
    """The direction in time of each wavefield that is started."""
    started, start = [], Propagation.__init__

    def counted(self, *arguments, **options):
        start(self, *arguments, **options)
        started.append(self.direction)

    monkeypatch.setattr(Propagation, "__init__", counted)
    return started


def test_gradcheck_of_every_input(torch, ops):
    model = rough_model(damped, (12, 11))
    survey = edge_survey(model, 0.12, shots=2, receiver_type="velocity_z")
    numerics = qd.Numerics(space_order=4, boundary_width=4)
    with pytest.warns(qd.QdevitoWarning, match="too coarse"):
        module = ops.Modelling(damped, model, survey, numerics=numerics, resources=ONE_CORE)
        arrays = (model.velocity, model.q, model.density, model.parameters["drag"], survey.wavelet.samples)
        inputs = leaves(torch, *(np.ones_like(values) for values in arrays), dtype="float64")
        scales = [torch.tensor(np.array(values)) for values in arrays]

        def traces(*factors):
            velocity, q, density, drag, wavelet = (
                scale * factor for scale, factor in zip(scales, factors, strict=True)
            )
            return module(velocity, q, density, parameters={"drag": drag}, wavelet=wavelet)

        peak = traces(*inputs).abs().max().detach()
    # Inputs and traces are of order one, so that the tolerances can fail.
    assert torch.autograd.gradcheck(lambda *x: traces(*x) / peak, inputs, atol=1e-12, rtol=1e-6, fast_mode=True)


def test_traces_and_gradients_are_those_of_the_operators_from_one_run_each_way(torch, modelling, directions):
    velocity, inverse_q = leaves(torch, MODEL.velocity, MODEL.inverse_q)
    traces = modelling(velocity, inverse_q=inverse_q)
    (0.5 * traces.square().sum()).backward()
    assert directions == [1, 1, -1, -1]
    operators = qd.generate("sls", MODEL, SURVEY, resources=ONE_CORE)
    expected = operators.forward().ravel()
    assert traces.dtype == velocity.grad.dtype == torch.float32
    assert misfit(traces.detach().numpy().ravel(), expected) < 2e-5
    assert misfit(velocity.grad.numpy().ravel(), operators.born("v").H @ expected) < 1e-4


def test_checkpoints_and_a_second_backward_pass_give_the_same_gradient(torch, ops, modelling, directions):
    def gradients(module, passes):
        inputs = leaves(torch, MODEL.velocity, MODEL.inverse_q)
        value = module(inputs[0], inverse_q=inputs[1], shots=[1]).abs().sum()
        return [torch.cat(torch.autograd.grad(value, inputs, retain_graph=True)).numpy() for _ in range(passes)]

    kept, repeated = gradients(modelling, 2)
    assert directions == [1, -1, 1, -1]
    directions.clear()
    small = ops.Modelling("sls", MODEL, SURVEY, resources=ONE_CORE.replace(memory="3 MB"))
    (checkpointed,) = gradients(small, 1)
    assert directions == [1, 1, -1]
    assert misfit(repeated, kept) < 1e-6
    assert misfit(checkpointed, kept) < 1e-4


def test_a_batch_pads_short_spreads_and_takes_a_wavelet_for_each_shot(torch, ops):
    survey = SURVEY.replace(receivers=[SURVEY.receivers[0], SURVEY.receivers[1][:2]])
    (wavelet,) = leaves(torch, np.outer([2, -1], survey.wavelet.samples))
    traces = ops.model_shots("sls", MODEL, survey, resources=ONE_CORE, wavelet=wavelet, shots=torch.tensor([1, 0]))
    data = qd.generate("sls", MODEL, survey, resources=ONE_CORE).forward()
    assert misfit(traces[0, :2].detach().numpy(), 2 * data[1].traces) < 2e-5
    assert misfit(traces[1].detach().numpy(), -data[0].traces) < 2e-5
    assert not traces[0, 2:].any()
    # Each shot's energy is quadratic in its own wavelet.
    energy = traces.square().sum((1, 2))
    energy.sum().backward()
    np.testing.assert_allclose((wavelet * wavelet.grad).sum(1).detach(), 2 * energy.detach(), rtol=1e-4)


def test_a_model_that_drifts_is_planned_again(torch, ops):
    survey = SURVEY.replace(receiver_type="velocity_z")
    module, steps = ops.Modelling("sls", MODEL, survey, resources=ONE_CORE), []
    for faster, lossier, denser in [(1, 1, 1), (1.005, 1, 1.015), (1.8, 3, 1.2), (1.85, 4, 1.2)]:
        model = MODEL.replace(velocity=faster * MODEL.velocity, q=MODEL.q / lossier, density=denser * MODEL.density)
        with torch.no_grad():
            traces = module(*leaves(torch, model.velocity, model.q, model.density), shots=[0])
        expected = qd.generate("sls", model, survey, resources=ONE_CORE).forward()[0].traces
        assert misfit(traces[0].numpy(), expected) < 2e-4
        steps.append(module.settings["time_step"].value)
    assert steps[0] == steps[1] > 1.7 * steps[2] == 1.7 * steps[3]


def test_a_given_time_step_that_becomes_unstable_is_refused(torch, ops):
    module = ops.Modelling("sls", MODEL, SURVEY, numerics=qd.Numerics(time_step=0.001), resources=ONE_CORE)
    module(shots=[0])
    with pytest.raises(qd.InputError, match=r"time_step = 0\.001 s is unstable"):
        module(torch.tensor(3 * MODEL.velocity).float())


def test_born_is_the_operators_and_its_backward_pass_the_adjoint(torch, ops):
    (change,) = leaves(torch, np.random.default_rng(0).standard_normal(MODEL.grid.shape))
    traces = ops.Born("sls", MODEL, SURVEY, resources=ONE_CORE)(change)
    (0.5 * traces.square().sum()).backward()
    born = qd.generate("sls", MODEL, SURVEY, resources=ONE_CORE).born("v")
    expected = born @ change.detach().numpy().ravel()
    assert misfit(traces.detach().numpy().ravel(), expected) < 1e-6
    assert misfit(change.grad.numpy().ravel(), born.H @ expected) < 1e-6


def test_second_derivatives_are_refused(torch, modelling):
    velocity, inverse_q = leaves(torch, MODEL.velocity, MODEL.inverse_q)
    with pytest.raises(qd.InputError, match="no second derivatives"):
        torch.autograd.grad(modelling(velocity, inverse_q=inverse_q, shots=[0]).sum(), velocity, create_graph=True)


def test_bad_input_is_refused_by_name(torch, ops, modelling):
    good = torch.full(MODEL.grid.shape, 2000.0)
    for inputs, message in [
        ({"velocity": good.to("meta")}, "velocity is on the device 'meta'"),
        ({"velocity": good.half()}, "torch.float16"),
        ({"velocity": good.T}, r"velocity has the shape \(22, 27\): give \(27, 22\)"),
        ({"velocity": good * torch.nan}, "velocity is nan"),
        ({"inverse_q": torch.tensor(-0.01)}, "Q must be positive"),
        ({"q": good, "inverse_q": good}, "Both q and inverse_q"),
        ({"parameters": {"epsilon": good}}, "no parameter 'epsilon'"),
        ({"wavelet": torch.ones(3)}, "survey.wavelet.times"),
        ({"shots": [2]}, "from 0 to 1"),
    ]:
        with pytest.raises(qd.InputError, match=message):
            modelling(**inputs)
    with pytest.raises(qd.InputError, match="'acoustic' has no `q`"):
        ops.Modelling("acoustic", MODEL, SURVEY)(q=good)
    with pytest.warns(qd.QdevitoWarning, match="filtered out"):
        modelling(wavelet=torch.eye(SURVEY.wavelet.samples.size)[40], shots=[0])
