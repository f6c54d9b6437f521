"""Every objective's gradient, through the smoother, the mask and each engine."""

from functools import cache

import numpy as np
import pytest
from q_cases import DOUBLE, ONE_CORE, smooth_noise, tiny

import qdevito as qd
from qdevito.imaging.engine import Imaging, Scope
from qdevito.imaging.engines import open_engine
from qdevito.inversion.image.layout import Layout
from qdevito.inversion.image.misfits import VELOCITY_OBJECTIVES
from qdevito.inversion.image.options import MeasureOptions, QOptions, VelocityOptions
from qdevito.inversion.image.targets import QAnalysis, VelocityAnalysis

ROCK = {"rock_physics": qd.RockPhysics.from_moduli(0.3), "gas_zone": np.full((64, 32), 0.5)}
MEASURES = {
    "stacked": ({"reference_x": 400.0}, {}),
    "plain": ({"reference_x": [400.0, 480.0], "max_angle": 90}, {}),
    "prestack": ({"reference_x": 400.0, "prestack": True}, {}),
    "near-angle": ({"reference": "near-angle", "prestack": True}, {}),
    "known": ({"reference": tiny()[1].replace(q=30.0)}, {}),
    "rock": ({"reference_x": 400.0}, ROCK),
    "shen": ({"reference_x": 400.0}, {"gradient": "shen"}),
}
OBJECTIVES = ["stacked", "plain", "prestack", "near-angle", "known", "rock", *VELOCITY_OBJECTIVES]


@cache
def engine(method):
    data, model = tiny(shots=2)
    return open_engine(
        Imaging(data, method, numerics=DOUBLE), model, Scope((0.0, 0.1), (1900.0, 2300.0), 23.0), ONE_CORE
    )


def pose(name, method):
    data, model = tiny(shots=2)
    mask = 0.75 + smooth_noise(model.grid.shape, 4) / 4
    if name in MEASURES:
        measure, options = MEASURES[name]
        layout = Layout(MeasureOptions(**measure), model, data.survey)
        analysis = QAnalysis(QOptions(**options), layout, model, mask, None)
        if name == "known":
            analysis.known = engine(method).image(measure["reference"], layout.offset_cells)
    else:
        analysis = VelocityAnalysis(VelocityOptions(velocity_objective=name), model, data.survey, mask, None)
    image, start = engine(method).image(model, analysis.offset_cells), np.zeros(model.grid.shape)
    problem = analysis.problem(engine(method), model, image, {"anchor": start})
    return problem, problem.evaluate(start, image)


@pytest.mark.parametrize("method", ["one-way", pytest.param("rtm", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", OBJECTIVES)
def test_the_gradient_is_exact(name, method):
    problem, point = pose(name, method)
    direction = (2e-3 if name in MEASURES else 1e-4) * (1 + smooth_noise(point.variables.shape, 5))
    linear = np.vdot(problem.gradient(point), direction)
    below, half, whole = (problem.evaluate(h * direction).misfit.value - point.misfit.value for h in (-0.5, 0.5, 1))
    rate, ratio = np.log2((whole - linear) / (half - linear / 2)), linear / (half - below)
    print(f"Taylor rate {rate:.3f}; gradient over central difference − 1: {ratio - 1:.1e}")
    assert 1.95 < rate < 2.05
    assert ratio == pytest.approx(1, abs=1e-5)


def test_shens_gradient_is_downhill_but_not_the_gradient():
    exact, approximate = (
        problem.gradient(point) for problem, point in (pose(n, "one-way") for n in ("stacked", "shen"))
    )
    assert 0.1 < np.vdot(exact, approximate) / np.linalg.norm(exact) / np.linalg.norm(approximate) < 0.99
