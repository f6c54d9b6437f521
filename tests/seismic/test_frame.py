import numpy as np
import pytest

from qdevito import InputError
from qdevito.seismic import Frame


def test_x_follows_the_azimuth_and_y_is_to_its_left():
    northward = Frame((500_000, 6_700_000), azimuth=0)
    np.testing.assert_allclose(northward.to_model([499_990, 6_700_100, 7]), [100, 10, 7], atol=1e-9)
    assert Frame().to_model([[1.5, 2.5]]).tolist() == [[1.5, 2.5]]


@pytest.mark.parametrize("seed", range(10))
def test_a_line_gives_back_its_frame(seed):
    rng = np.random.default_rng(seed)
    frame = Frame(tuple(rng.uniform(0, 7e6, 2)), rng.uniform(0, 180))
    line = np.column_stack([rng.permutation(20) * 25.0, np.zeros(20), rng.uniform(0, 9, 20)])
    np.testing.assert_allclose(Frame.along(frame.to_map(line)).to_model(frame.to_map(line)), line, atol=1e-6)


@pytest.mark.parametrize("options", [{"origin": (1, 2, 3)}, {"origin": (0, np.nan)}, {"azimuth": np.nan}])
def test_bad_frames(options):
    with pytest.raises(InputError, match=f"frame.{next(iter(options))}"):
        Frame(**options)
