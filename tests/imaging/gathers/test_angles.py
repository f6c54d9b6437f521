import numpy as np
import pytest
from q_cases import ONE_CORE, plane_reflector, tiny

import qdevito as qd
from qdevito.imaging.gathers.angles import SlantStack


def depths(gather, step):
    """Where each trace peaks, between samples."""
    return np.fft.irfft(np.fft.rfft(gather), 20 * gather.shape[-1]).argmax(axis=-1) * step / 20


@pytest.mark.parametrize("weights", [None, np.array([0.2, 1, 0.5])])
def test_the_slant_stack_has_an_exact_adjoint(weights):
    random, grid = np.random.default_rng(0), qd.Grid((300, 21), (12.5, 5.0), (0.0, 0.0))
    slant, offsets = SlantStack(grid, 4, np.array([-30.0, 0, 45]), weights), random.normal(size=(9, *grid.shape))
    angles = random.normal(size=slant.forward(offsets).shape)
    assert np.vdot(slant.forward(offsets), angles) == pytest.approx(np.vdot(offsets, slant.adjoint(angles)), rel=1e-12)


@pytest.mark.parametrize(("velocity", "expected"), [(2000.0, [500, 500]), (2100.0, [525.0, 541.9])])
def test_events_are_flat_at_the_right_velocity_and_bend_down_at_a_higher(velocity, expected):
    data, model = plane_reflector(np.inf)
    gathers = qd.offset_gathers(data, model.replace(velocity=velocity), max_offset=200, resources=ONE_CORE)
    assert depths(gathers.to_angles([0, 40]).values[:, 96], 10) == pytest.approx(expected, abs=5)


@pytest.mark.filterwarnings("ignore:The grid is too coarse")
@pytest.mark.parametrize("method", ["one-way", "rtm"])
def test_a_source_on_the_left_lights_the_positive_angle_of_its_ray(method):
    data, model = plane_reflector(np.inf)
    shot = qd.Data(
        data.survey.replace(sources=data.survey.sources[12:13], receivers=data.survey.receivers[0]), [data.traces[12]]
    )
    gathers = qd.offset_gathers(shot, model, method=method, resources=ONE_CORE).to_angles(range(-50, 51))
    energy = np.sum(gathers.values[:, 96, 40:60] ** 2, axis=-1)
    assert gathers.axis[energy.argmax()] == pytest.approx(np.degrees(np.arctan((1200 - 900) / 500)), abs=3)


@pytest.mark.parametrize("ndim", [2, 3])
def test_zero_offset_is_the_image_and_gathers_are_drawn(ndim):
    data, model = tiny(ndim)
    gathers = qd.offset_gathers(data, model, max_offset=60, resources=ONE_CORE)
    image = qd.migrate(data, model, method="one-way", resources=ONE_CORE).values
    np.testing.assert_allclose(gathers.values[3], image, atol=1e-5 * np.abs(image).max())
    assert gathers.axis.tolist() == [-60, -40, -20, 0, 20, 40, 60]
    assert gathers.to_angles().plot().axes[0].get_xlabel() == "Angle (°)"


def test_bad_requests_are_refused():
    data, model = tiny()
    with pytest.raises(qd.InputError, match="half the model"):
        qd.offset_gathers(data, model, max_offset=5000)
    with pytest.raises(qd.InputError, match="never compensates"):
        qd.offset_gathers(data, model, method="lsrtm")
    gathers = qd.ImageGathers(np.ones((3, *model.grid.shape)), model.grid, np.array([-20, 0, 20]), "offset")
    with pytest.raises(qd.InputError, match="between −80 and 80"):
        gathers.to_angles([85])
    with pytest.raises(qd.InputError, match="already"):
        gathers.to_angles().to_angles()
    with pytest.raises(qd.InputError, match="positions"):
        gathers.plot([-100])
