"""Tiles and threads change the order of the work, and never its result."""

import numpy as np
import pytest

import qdevito as qd
from qdevito.backend.tiling import WHOLE, Access, Tiling, skews
from qdevito.runtime import propagation


def results(monkeypatch, tiling, equation, shape, density, free_surface):
    monkeypatch.setattr(propagation, "choose_tiling", lambda *_: tiling)
    monkeypatch.setattr(propagation, "_POINTS_PER_THREAD", 1)
    rng = np.random.default_rng(0)
    model = qd.Model(
        rng.uniform(2000, 2400, shape),
        10,
        q=rng.uniform(20, 80, shape),
        density=density and rng.uniform(*density, shape),
    )
    points = rng.uniform(5, 10 * (np.array(shape) - 1), (24, len(shape)))
    survey = qd.Survey(points[:1], points[1:], qd.ricker(20), 0.2, 0.004)
    operators = qd.generate(
        equation,
        model,
        survey,
        free_surface=free_surface,
        numerics=qd.Numerics(boundary_width=6),
        resources=qd.Resources(workers=1, threads=2 if tiling.threads > 1 else 1),
    )
    data = operators.forward().ravel()
    return data, operators.born("v").H @ data


@pytest.mark.parametrize(
    "case",
    [
        ("sls", (41, 30), None, False),
        ("sls", (41, 30), (1800, 2200), True),
        ("fractional", (41, 30), None, True),
        pytest.param(("sls", (21, 18, 16), None, False), marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_tiles_leave_traces_and_adjoint_as_they_are(monkeypatch, case):
    y = WHOLE if len(case[1]) == 2 else 7
    expected = results(monkeypatch, Tiling(), *case)
    for tiling in (Tiling(6, y, 5, 2), Tiling(11, y, 16, 11, threads=2)):
        for values, whole in zip(results(monkeypatch, tiling, *case), expected, strict=True):
            # Threaded transforms may take other plans, and so round otherwise.
            tolerance = 1e-5 * np.abs(whole).max() if case[0] == "fractional" else 0
            assert whole.any()
            np.testing.assert_allclose(values, whole, rtol=0, atol=tolerance)


def test_a_leapfrog_falls_back_by_its_radius_each_step():
    step = frozenset([Access(0, 2, 1, (4, 2), writes=False), Access(0, 2, 0, (0, 0), writes=True)])
    assert skews((step,), 3).tolist() == [[0, 0], [4, 2], [8, 4], [8, 4]]
