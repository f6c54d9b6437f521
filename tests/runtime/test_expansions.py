import numpy as np
import pytest
from flat_reflector import ONE_CORE
from oracles import misfit

import qdevito as qd


def run(model, survey, **numerics):
    operators = qd.generate(
        "fractional", model, survey, numerics=qd.Numerics(boundary_width=10, **numerics), resources=ONE_CORE
    )
    return operators.forward().ravel(), operators.settings["inverse_transforms"].value


@pytest.fixture(scope="module")
def smooth():
    """Q from 15 to 200. It varies with depth alone, so that the reference takes one transform a row."""
    z = np.linspace(0, 1, 36)
    q = np.tile(1 / (1 / 200 + (1 / 15 - 1 / 200) * (1 - np.abs(np.linspace(-1, 1, 36)).round(9)) / (34 / 35)), (60, 1))
    model = qd.Model(np.tile(2100 + 900 * z, (60, 1)), 10.0, q=q)
    survey = qd.Survey(
        [[30.0, 100.0]], [[560.0, depth] for depth in (40.0, 175.0, 310.0)], qd.ricker(25.0), 0.38, 0.002
    )
    return model, survey, run(model, survey, expansion="pointwise")[0]


def test_low_rank_is_the_closest_to_the_pointwise_reference(smooth):
    model, survey, exact = smooth
    (low_rank, transforms), (taylor, _), (average, fewest) = (
        run(model, survey, expansion=name) for name in ("low-rank", "taylor", "average")
    )
    errors = [misfit(each, exact) for each in (low_rank, taylor, average)]
    print(errors, transforms, fewest)
    assert errors[0] < 0.005 and errors == sorted(errors) and errors[2] > 0.02
    assert transforms <= 2 * fewest


def test_a_tighter_tolerance_takes_more_transforms_and_comes_closer(smooth):
    model, survey, exact = smooth
    (loose, few), (tight, many) = (run(model, survey, expansion_tolerance=each) for each in (0.05, 1e-5))
    assert few < many and misfit(tight, exact) < 1e-4 < misfit(loose, exact) < 0.05


@pytest.mark.parametrize("expansion", ["low-rank", "average"])
def test_uniform_q_needs_no_approximation(smooth, expansion):
    model, survey = smooth[0].replace(q=20.0), smooth[1]
    assert misfit(run(model, survey, expansion=expansion)[0], run(model, survey, expansion="pointwise")[0]) < 1e-3


def test_a_tolerance_that_cannot_act_is_not_ignored_in_silence():
    with pytest.warns(qd.QdevitoWarning, match="'taylor', so expansion_tolerance is not used"):
        qd.Numerics(expansion="taylor", expansion_tolerance=0.01)
