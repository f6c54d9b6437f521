"""Stepping only where waves can be changes nothing that is recorded."""

import numpy as np
import pytest
from oracles import misfit

import qdevito as qd
from qdevito.runtime.shot import Shot

ONE_CORE = qd.Resources(workers=1, threads=1)


def setting(shape, spacing, duration):
    """Slow rock with a thin, fast, oblique channel, which carries a head wave far ahead of the rest."""
    x, *_, z = np.ix_(*(np.arange(size) * h for size, h in zip(shape, spacing, strict=True)))
    velocity = np.broadcast_to(np.where(np.abs(z - 0.35 * x - 20) < 20, 4000.0, 1800.0), shape)
    line = np.linspace(0.1, 0.9, 12)[:, None] * (np.array(shape) - 1) * spacing
    return qd.Model(velocity, spacing, q=50), qd.Survey([[33.0] * len(shape)], line, qd.ricker(20), duration, 0.004)


@pytest.mark.parametrize(
    ("shape", "spacing", "duration"),
    [((200, 120), (10, 7), 0.7), pytest.param((90, 60, 40), (10, 9, 8), 0.22, marks=pytest.mark.slow)],
)
def test_traces_and_adjoint_equal_those_of_the_whole_grid(monkeypatch, shape, spacing, duration):
    # In single precision, round-off of about 1e-5 would hide what the region cuts off.
    numerics = qd.Numerics(boundary_width=8, precision="float64")
    monkeypatch.setattr(Shot, "_uses_active_region", lambda *_: True)
    operators = qd.generate("sls", *setting(shape, spacing, duration), numerics=numerics, resources=ONE_CORE)
    shot = Shot(operators._scheme, 0)
    assert np.diff(shot._active_region).mean() < 0.75 * shot.domain.shape[-1]
    traces = operators.forward().ravel()
    image = operators.born("v").H @ traces
    monkeypatch.setattr(Shot, "_active_region", None)
    assert misfit(traces, operators.forward().ravel()) < 1e-12
    assert misfit(image, operators.born("v").H @ traces) < 1e-12


@pytest.mark.slow
def test_a_compensated_image_hardly_changes_and_is_the_same_on_any_threads(monkeypatch):
    velocity = np.broadcast_to(np.where(np.arange(240) < 70, 2000.0, 2400.0), (300, 240))
    model = qd.Model(velocity, 8, q=40)
    survey = qd.Survey([[1200, 20]], [[x, 20] for x in range(600, 1800, 16)], qd.ricker(20), 0.9, 0.004)
    data = qd.generate("sls", model, survey, resources=ONE_CORE).forward()

    def image(threads=1):
        return qd.migrate(data, model, mute=qd.Mute(2000, 0.15), resources=ONE_CORE.replace(threads=threads))

    active = image()
    assert active.settings["spectral_interval"].value > 1
    # Threads take other FFT plans, whose rounding the compensation amplifies; another region would change 0.1 %.
    assert misfit(image(threads=2).values, active.values) < 1e-4
    monkeypatch.setattr(Shot, "_active_region", None)
    assert 0 < misfit(active.values, image().values) < 0.005
