"""What comes back from the edges, and what is left after a long run."""

import numpy as np
import pytest
from rough_earth import ONE_CORE, edge_survey, rough_model

import qdevito as qd
from qdevito.equations import BUILT_IN

slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("equation", "q", "limit"),
    [
        ("acoustic", None, -40),
        ("sls", 20, -40),
        ("sls_staggered", 20, -40),
        pytest.param("gsls", 20, -40, marks=slow),
        pytest.param("fractional", 50, -40, marks=slow),
        pytest.param("fractional", 20, -35, marks=slow),
    ],
)
def test_edge_reflections(equation, q, limit):
    """Along the top edge, where waves graze, and in the corners, against a model whose edges are far away."""
    # The fractional equation takes a shorter line, to save time.
    spacing, length = 12.5, 2500 if equation == "fractional" else 5000
    shape, duration = np.array([int(length / spacing) + 1, 41]), length / 2000 + 0.25
    receivers = [[x, z] for x in range(0, length + 1, 250) for z in (25, 500)]
    survey = qd.Survey([103, 22], receivers, qd.ricker(15), duration, 0.004)
    small, large = (
        qd.generate(
            equation,
            qd.Model(2000, spacing, q=q, shape=shape + 2 * margin, origin=[-spacing * margin] * 2),
            survey,
            resources=ONE_CORE,
        )
        .forward()
        .traces[0]
        for margin in (0, int(length / spacing / 4))
    )
    level = 20 * np.log10((np.abs(small - large).max(axis=1) / np.abs(large).max(axis=1)).max())
    print(f"{level:.1f} dB")
    assert level < limit


LONG_RUNS = [
    *((name, 8) for name in BUILT_IN),
    *(("sls", order) for order in (2, 6, 12, 16)),
    *(("fractional", order) for order in (2, 4, 10, 14, 16)),
]


@pytest.mark.parametrize(
    ("equation", "order"), [run if run == ("sls", 8) else pytest.param(*run, marks=slow) for run in LONG_RUNS]
)
@pytest.mark.filterwarnings("ignore:The grid is too coarse")
def test_twenty_thousand_automatic_steps_at_q_of_five(equation, order):
    model = rough_model(equation, density=order == 8)
    model = model.replace(q=5 * model.q / model.q.min())

    def operators(duration):
        numerics = qd.Numerics(space_order=order)
        return qd.generate(equation, model, edge_survey(model, duration), numerics=numerics, resources=ONE_CORE)

    time_step = operators(0.2).settings["time_step"]
    assert "CFL limit" in time_step.reason
    amplitude = np.abs(operators(20_000 * time_step.value).forward().traces[0]).max(axis=0)
    left = amplitude[-amplitude.size // 10 :].max() / amplitude.max()
    print(f"left: {left:.1e}")
    assert left < 1e-3
