from itertools import pairwise

import numpy as np
import pytest
from q_cases import ONE_CORE, tiny

import qdevito as qd

FOR_Q = {"reference_x": 400.0, "tolerance": 0}
BOTH = FOR_Q | {"target": "both"}


def invert(**options):
    return qd.invert(*tiny(), **{"iterations": 3, "resources": ONE_CORE} | options)


@pytest.mark.parametrize("options", [{}, {"optimiser": "lbfgs"}, {"gradient": "shen"}])
def test_each_optimiser_descends_within_the_bounds_and_the_mask(options):
    start, seen = tiny()[1], []
    mask = np.broadcast_to(np.arange(32) > 3, (64, 32))
    result = invert(**FOR_Q, **options, mask=mask, q_bounds=(45, 300), callback=seen.append)
    assert (np.diff(result.objective) < 0).all()
    assert result.objective[-1] < 0.5 * result.objective[0]
    assert 45 * (1 - 1e-6) <= result.model.q.min() < 60
    assert result.model.q.max() <= 300 * (1 + 1e-6)
    np.testing.assert_allclose(result.model.q[:, :4], start.q[:, :4])
    np.testing.assert_allclose(result.model.q[20], start.q[20])  # The reference.
    assert [state.objective[-1] for state in seen] == list(result.objective[1:])


def test_smoothing_smooths_the_update():
    rough, smooth = (
        invert(**FOR_Q, iterations=1, smoothing=length).model.inverse_q - tiny()[1].inverse_q for length in (0, 200)
    )
    assert np.std(np.diff(smooth)) / np.std(smooth) < 0.5 * np.std(np.diff(rough)) / np.std(rough)


def test_progress_starts_at_zero():
    reports = []
    invert(**FOR_Q, iterations=2, resources=qd.Resources(workers=1, progress=lambda *report: reports.append(report)))
    assert [report[1:] for report in reports if report[0] == "iterations"] == [(0, 2), (1, 2), (2, 2)]


class Stop(Exception):
    pass


@pytest.mark.parametrize(
    ("options", "stop_after"),
    [(FOR_Q, 2), (BOTH | {"iterations": 2}, 3), (BOTH | {"iterations": 2, "schedule": "simultaneous"}, 1)],
)
def test_a_stopped_inversion_goes_on_to_the_same_answer(tmp_path, options, stop_after):
    def stop(state):
        if len(state.objective) > stop_after:
            raise Stop

    resources, seen = qd.Resources(workers=1, threads=1, resume=tmp_path), []
    with pytest.raises(Stop):
        invert(**options, resources=resources, callback=stop)
    resumed, whole = invert(**options, resources=resources, callback=seen.append), invert(**options)
    assert len(seen) == len(whole.objective) - 1 - stop_after > 0
    assert resumed.objective == pytest.approx(whole.objective, rel=1e-4)
    np.testing.assert_allclose(resumed.model.inverse_q, whole.model.inverse_q, atol=1e-5)
    np.testing.assert_allclose(resumed.model.velocity, whole.model.velocity, atol=0.1)


def test_a_sequential_run_moves_velocity_first_and_a_simultaneous_one_both():
    def moved(**options):
        models = [tiny()[1]]
        invert(**BOTH, iterations=1, callback=lambda state: models.append(state.model), **options)
        return [(not np.allclose(a.velocity, b.velocity), not np.allclose(a.q, b.q)) for a, b in pairwise(models)]

    assert moved(cycles=2) == [(True, False), (False, True)] * 2
    assert moved(schedule="simultaneous") == [(True, True)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "density"}, "target"),
        ({"iterations": 0}, "whole number"),
        ({"windw": 300}, "window"),
        ({"q_bounds": (5, 100)}, "Q ≥ 10"),
        ({"q_bounds": (10, 50)}, "starting Q leaves"),
        ({"mask": np.zeros((64, 32))}, "not all zero"),
        ({"smoothing": -1}, "distance in metres"),
        ({"schedule": "simultaneous"}, "no effect"),
        ({"velocity_objective": "dso"}, "no effect"),
        ({"target": "velocity"}, "reference_x would have no effect"),
        ({"rock_weight": 2}, "without rock_physics"),
        ({"rock_physics": qd.RockPhysics.from_moduli(0.3)}, "predicts no loss"),
        ({"gradient": "shen", "optimiser": "lbfgs"}, "exact gradient"),
        ({"target": "both", "velocity_bounds": (3000, 4000)}, "starting velocity"),
        ({"equation": "sls"}, "its own Q law"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(qd.InputError, match=message):
        invert(**FOR_Q | options)
