"""Exported operators against the runtime's. Devito takes seconds to build each, so there are few, of low order."""

import devito as dv
import numpy as np
import pytest

import qdevito as qd

SHAPE = (36, 28)
RNG = np.random.default_rng(0)
MODEL = qd.Model(2000 + 200 * RNG.random(SHAPE), 10, q=30 + 20 * RNG.random(SHAPE), origin=(500, 0))
SURVEY = qd.Survey([[700, 30], [603, 52]], [[800, 21], [520, 250.5]], qd.ricker(8), 0.5, 0.004)
CHANGE, TRACES = RNG.standard_normal(SHAPE), RNG.standard_normal((2, SURVEY.samples))
LAST_SHOT = SURVEY.replace(sources=SURVEY.sources[1:], receivers=SURVEY.receivers[1])


def operators(equation, model=MODEL, survey=LAST_SHOT, space_order=2, **numerics):
    chosen = qd.Numerics(space_order=space_order, boundary_width=6, **numerics)
    return qd.generate(equation, model, survey, free_surface=True, numerics=chosen)


def error(values, reference):
    return np.linalg.norm(values.ravel() - reference.ravel()) / np.linalg.norm(reference)


@pytest.mark.slow
def test_a_forward_operator_runs_with_changed_data_and_added_equations():
    ours = operators("sls", survey=SURVEY, space_order=4)
    exported = ours.to_devito(1)
    probe = dv.SparseTimeFunction(
        name="probe", grid=exported.grid, npoint=1, nt=exported.steps, coordinates=[[640, 90]]
    )
    peak = dv.Function(name="peak", grid=exported.grid)
    p = exported.functions["p"]
    exported.add(
        dv.Eq(peak, dv.Max(peak, dv.Abs(p.forward)), subdomain=exported.interior), probe.interpolate(p.forward)
    )

    gather = exported.run()
    assert isinstance(exported.operator, dv.Operator)
    assert error(gather.traces, ours.forward()[1].traces) < 5e-6
    np.testing.assert_array_equal(gather.source, [603, 52])
    assert peak.data[exported.window][14, 9] == pytest.approx(np.abs(probe.data).max(), rel=1e-4)
    assert np.finfo(np.float32).tiny * np.float32(0.5) > 0, "NumPy was left flushing tiny numbers to zero"

    exported.functions["v"].data[exported.window][10:20, 8:15] *= 0.9
    exported.functions["source"].data[:] *= 2
    slower = np.array(MODEL.velocity)
    slower[10:20, 8:15] *= 0.9
    assert error(exported.run().traces, 2 * ours.at(MODEL.replace(velocity=slower)).forward()[1].traces) < 5e-6


@pytest.mark.slow
def test_born_and_its_adjoint_are_ours_and_pass_the_dot_test():
    ours = operators("acoustic", MODEL.replace(q=None), precision="float64")
    scattered, image = ours.to_devito(kind="born").run(CHANGE).traces, ours.to_devito(kind="adjoint").run(TRACES)
    assert error(scattered, ours.born() @ CHANGE.ravel()) < 1e-12
    assert error(image, ours.born().H @ TRACES.ravel()) < 1e-12
    assert np.vdot(scattered, TRACES) == pytest.approx(np.vdot(CHANGE, image), rel=1e-12)


@pytest.mark.slow
def test_an_adjoint_that_scatters_at_intervals_is_ours():
    ours = operators("sls")
    exported = ours.to_devito(kind="adjoint", parameter="1/q")
    assert "every_" in str(exported.background)
    assert error(exported.run(TRACES), ours.born("1/q").H @ TRACES.ravel()) < 5e-5


def test_the_pml_lives_on_sub_domains():
    exported = operators("sls").to_devito()
    memory = [function for name, function in exported.functions.items() if "_pml_" in name]
    assert len(memory) == 6, "two variables in each of three strips: the free surface has none"
    assert all(isinstance(each.grid, dv.SubDomain) and min(each.grid.shape) <= 8 for each in memory)
    np.testing.assert_allclose(exported.functions["v"].data[exported.window], MODEL.velocity, rtol=1e-7)


@pytest.mark.slow
def test_what_cannot_be_exported_is_refused():
    ours = operators("sls")
    starved = qd.generate("sls", MODEL, SURVEY, resources=qd.Resources(memory="100 kB"))
    for call, message in (
        (lambda: operators("fractional").to_devito(), "Fourier terms.*acoustic, sls, sls_staggered, gsls"),
        (lambda: qd.generate("sls", MODEL, SURVEY, numerics=qd.Numerics("spectral")).to_devito(), "even space_order"),
        (lambda: ours.to_devito(1), "shot = 1"),
        (lambda: ours.to_devito(kind="bron"), "Did you mean 'born'"),
        (lambda: ours.to_devito(parameter="v"), "applies to kind"),
        (lambda: ours.to_devito().run(CHANGE), "takes no values"),
        (lambda: ours.to_devito(kind="born").run(CHANGE.T), r"takes \(36, 28\)"),
        (lambda: starved.to_devito(kind="adjoint"), "memory budget"),
    ):
        with pytest.raises(qd.InputError, match=message):
            call()
