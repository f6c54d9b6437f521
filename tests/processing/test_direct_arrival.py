import numpy as np
import pytest

from qdevito import Data, Gather, InputError, QdevitoWarning, Survey, ricker
from qdevito.processing import estimate_wavelet, first_breaks

VELOCITY = 1500


def pulse(times):
    """Neither symmetric nor of minimum phase."""
    return 3 * np.exp(-(((times - 0.07) / 0.02) ** 2)) * np.sin(2 * np.pi * 25 * (times - 0.07) + 0.6)


def arrival(times, distance, ndim):
    """In the time domain; a line source is a sum of point sources at distance × cosh(u)."""
    if ndim == 3:
        return pulse(times - distance / VELOCITY) / (4 * np.pi * distance)
    u = np.arange(0.001, 6, 0.002)
    return pulse(times[:, None] - distance / VELOCITY * np.cosh(u)).sum(axis=1) * 0.002 / (2 * np.pi)


def recorded(ndim, ghost=0, start_time=0.0):
    def point(x, z):
        return [x, z] if ndim == 2 else [x, 0, z]

    offsets = [0, 43, 77.7, 130, 210]
    survey = Survey(point(0, 12), [point(x, 12) for x in offsets], ricker(20), 0.7, 0.002, start_time=start_time)
    traces = np.array([arrival(survey.times, max(x, 1e-3), ndim) for x in offsets])
    traces -= ghost * np.array([arrival(survey.times, np.hypot(x, 24), ndim) for x in offsets])
    reflection = 0.01 * pulse(survey.times - 0.45)
    return Data(survey, [traces + reflection])


@pytest.mark.parametrize("start_time", [0, -0.05])
@pytest.mark.parametrize("ghost", [0, 1])
@pytest.mark.parametrize("ndim", [2, 3])
def test_wavelet_is_recovered_with_no_fitted_scale_or_shift(ndim, ghost, start_time):
    wavelet = estimate_wavelet(recorded(ndim, ghost, start_time), VELOCITY, 0.16, free_surface=bool(ghost))
    truth = pulse(wavelet.times)
    assert np.linalg.norm(wavelet.samples - truth) < 0.01 * np.linalg.norm(truth)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"velocity": 1.5}, "km/s"), ({"length": 160}, "seconds"), ({"max_offset": 10}, "No trace holds")],
)
def test_bad_settings(options, message):
    with pytest.raises(InputError, match=message):
        estimate_wavelet(recorded(3), **{"velocity": VELOCITY, "length": 0.16} | options)


def test_first_breaks_lie_between_samples():
    times = np.arange(-0.1, 1, 0.01)
    traces = np.array([np.clip(times - 0.203, 0, 0.5), -np.clip(times - 0.4, 0, 0.25), 0 * times])
    breaks = first_breaks(Gather(traces, np.zeros(2), np.zeros((3, 2)), times), threshold=0.1)
    np.testing.assert_allclose(breaks, [0.253, 0.425, np.nan])


def test_a_zero_phase_wavelet_needs_a_negative_start_time():
    data = recorded(2, start_time=0.07)
    data = Data(data.survey.replace(start_time=0, duration=0.63), data.traces)
    with pytest.warns(QdevitoWarning, match="start_time = -0.08"):
        estimate_wavelet(data, VELOCITY, 0.16)
    wavelet = estimate_wavelet(data, VELOCITY, 0.16, start_time=-0.08)
    truth = pulse(wavelet.times + 0.07)
    assert np.linalg.norm(wavelet.samples - truth) < 0.01 * np.linalg.norm(truth)
