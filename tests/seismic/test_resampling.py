import numpy as np
import pytest

from qdevito import Grid, InputError
from qdevito.processing.delays import delay_traces
from qdevito.seismic import resample


@pytest.mark.parametrize("seed", range(10))
def test_a_gradient_is_kept_between_any_grids(seed):
    rng, ndim = np.random.default_rng(seed), 2 + seed % 2
    source = Grid((21,) * ndim, (10.0,) * ndim, (1000.0,) * ndim)
    steps, gradient = rng.choice([3.3, 7, 10, 20, 30], ndim), rng.uniform(-1, 1, ndim)
    target = Grid(tuple(int(190 / step) + 1 for step in steps), tuple(steps), tuple(rng.uniform(1000, 1010, ndim)))

    def plane(grid):
        return sum(s * axis for s, axis in zip(gradient, np.meshgrid(*grid.axes, indexing="ij"), strict=True))

    np.testing.assert_allclose(resample(plane(source), source, target), plane(target), atol=1e-9)


def test_thin_layers_keep_their_traveltime():
    velocity = np.tile([1500.0, 4500.0], (2, 101))[:, :201]
    coarse = resample(velocity, Grid((2, 201), (1, 1), (0, 0)), Grid((2, 21), (1, 10), (0, 0)), reciprocal=True)
    np.testing.assert_allclose(coarse[:, 1:-1], 2250)


def test_lossless_cells_stay_lossless():
    q = np.array([[np.inf, np.inf, 20]] * 2, np.float32)
    fine = resample(q, Grid((2, 3), (1, 2), (0, 0)), Grid((2, 5), (1, 1), (0, 0)), reciprocal=True)
    assert fine.dtype == np.float32
    np.testing.assert_allclose(fine[0], [np.inf, np.inf, np.inf, 40, 20])


def test_no_extrapolation():
    with pytest.raises(InputError, match=r"z = 0 to 2 m.*0 to 3 m"):
        resample(np.ones((2, 3)), Grid((2, 3), (1, 1), (0, 0)), Grid((2, 4), (1, 1), (0, 0)))


def test_traces_are_delayed_and_advanced():
    lags, samples = np.array([0, 3, -4, 2.5, -7.25, 200]), np.arange(100)
    moved = delay_traces(np.tile(np.exp(-(((samples - 50) / 4) ** 2)), (6, 1)), lags)
    np.testing.assert_allclose(moved, np.exp(-(((samples - 50 - lags[:, None]) / 4) ** 2)), atol=1e-12)
