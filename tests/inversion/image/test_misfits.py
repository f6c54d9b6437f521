"""Velocity analysis on closed-form echoes of a reflector at 500 m in rock of 2000 m/s."""

import numpy as np
import pytest
from q_cases import ONE_CORE, plane_reflector

import qdevito as qd
from qdevito.inversion.image.misfits import VELOCITY_OBJECTIVES


def mean_velocity(start, iterations, **options):
    data, model = plane_reflector(np.inf)
    data = qd.Data(
        data.survey.replace(sources=data.survey.sources[1::2], receivers=data.survey.receivers[0]), data.traces[1::2]
    )
    model = model.replace(velocity=start, shape=(193, 64))
    options |= {"velocity_bounds": (1900, 2150), "smoothing": 300, "iterations": iterations, "resources": ONE_CORE}
    return 1 / np.mean(1 / qd.invert(data, model, target="velocity", **options).model.velocity[70:122, :50])


@pytest.mark.slow
@pytest.mark.parametrize("objective", VELOCITY_OBJECTIVES)
def test_each_objective_removes_most_of_an_error_of_four_percent(objective):
    found = mean_velocity(2080.0, 2, velocity_objective=objective)
    print(f"{found:.0f} m/s")
    assert found == pytest.approx(2000, abs=35)


def test_the_default_objective_leaves_the_right_velocity_alone():
    assert mean_velocity(2000.0, 1) == pytest.approx(2000, abs=10)
