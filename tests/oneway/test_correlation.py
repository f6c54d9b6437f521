import numpy as np
import pytest

import qdevito as qd
from qdevito.oneway.correlation import Correlation
from qdevito.oneway.window import Window


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    ("sizes", "rows", "offset_cells"), [((40,), 1, 0), ((24,), 12, 4), ((8,), 5, 6), ((8, 16), 19, 2), ((8, 8), 8, 0)]
)
def test_the_image_is_the_plain_sum_and_spread_its_derivative(sizes, rows, offset_cells, dtype):
    window = Window(qd.Model(2000.0, 10.0, shape=(*sizes[::-1], 2)).grid, tuple(slice(0, n) for n in sizes), sizes)
    random, tolerance = np.random.default_rng(0), 300 * float(np.finfo(dtype).eps)
    fields, change = (random.normal(size=(2, 2 * rows, window.points, 2)) @ [1, 1j]).astype(np.result_type(dtype, 1j))

    def plain(sources, receivers):
        sources, receivers = (each.reshape(rows, -1, sizes[-1]).astype(complex) for each in (sources, receivers))
        image = np.zeros((2 * offset_cells + 1, *sources.shape[1:]))
        for h in range(-offset_cells, offset_cells + 1):
            for x in range(abs(h), sizes[-1] - abs(h)):
                image[h + offset_cells, :, x] = (sources[..., x - h] * receivers[..., x + h]).real.sum(axis=0)
        return image.reshape(len(image), -1)

    correlation = Correlation(2, rows, window, offset_cells, dtype)
    correlation.add(1, fields[:rows], fields[rows:])
    image = correlation.image()
    np.testing.assert_allclose(image[:, 1], plain(fields[:rows], fields[rows:]), atol=tolerance)
    assert not image[:, 0].any()

    residual, derivative = random.normal(size=image.shape), np.zeros_like(fields)
    correlation.load(residual)
    correlation.add_adjoint_source(1, fields, derivative)
    linear = plain(change[:rows], fields[rows:]) + plain(fields[:rows], change[rows:])
    assert np.sum(derivative * change).real == pytest.approx(np.vdot(residual[:, 1], linear), rel=tolerance)
