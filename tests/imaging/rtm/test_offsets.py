import numpy as np
import pytest

from qdevito.imaging.rtm import offsets


@pytest.mark.parametrize(
    ("shape", "offset_cells"), [((5, 37, 19), 4), ((3, 64, 2, 5), 9), ((4, 7, 3), 3), ((4, 9, 3), 0)]
)
def test_the_banded_product_is_the_plain_sum_and_spread_its_transpose(shape, offset_cells):
    random = np.random.default_rng(0)
    first, second = random.normal(size=(2, *shape))
    expected = np.zeros((2 * offset_cells + 1, *shape[1:]))
    for h in range(-offset_cells, offset_cells + 1):
        for x in range(abs(h), shape[1] - abs(h)):
            expected[h + offset_cells, x] = (first[:, x - h] * second[:, x + h]).sum(axis=0)
    np.testing.assert_allclose(offsets.correlate(first, second, offset_cells), expected, atol=1e-12)
    residual = random.normal(size=expected.shape)
    offsets.spread(residual, second)
    assert np.vdot(first, second) == pytest.approx(np.vdot(expected, residual), rel=1e-12)
