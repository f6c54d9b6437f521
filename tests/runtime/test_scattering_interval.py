"""In single precision waves scatter only as often as the band needs."""

import numpy as np
import pytest
from oracles import misfit

import qdevito as qd


@pytest.mark.parametrize(("delay", "skips"), [(0.1, True), (0.062, False)], ids=["smooth start", "abrupt start"])
def test_born_gradient_and_illumination_equal_those_of_every_step(delay, skips):
    rng = np.random.default_rng(0)
    model = qd.Model(rng.uniform(2000, 2400, (50, 40)), 5, q=rng.uniform(20, 80, (50, 40)))
    survey = qd.Survey([[103, 27]], [[x, 23] for x in range(5, 240, 10)], qd.ricker(15, delay), 0.4, 0.004)
    resources = qd.Resources(workers=1, threads=1)
    seldom, always = (
        qd.generate("sls", model, survey, numerics=qd.Numerics(precision=precision), resources=resources)
        for precision in ("float32", "float64")
    )
    assert (seldom._scheme.clock.correlation_interval > 1) == skips
    change, traces = (rng.normal(size=size) for size in always.born("v").shape[::-1])
    assert misfit(seldom.born("v") @ change, always.born("v") @ change) < 1e-3
    assert misfit(seldom.born("v").H @ traces, always.born("v").H @ traces) < 1e-3
    assert misfit(seldom.illumination(), always.illumination()) < 1e-3
