import pickle

import numpy as np
import pytest
from scipy.signal import lfilter

from qdevito import Data, InputError, Mute, Survey, ricker
from qdevito.processing import Bins, Prediction, process

INTERVAL = 0.002


def shots(traces):
    """Data from an array (shots, receivers, samples)."""
    count, receivers, samples = traces.shape
    sources, spread = [[50 * n, 6] for n in range(count)], [[25 * n, 30] for n in range(receivers)]
    return Data(Survey(sources, spread, ricker(20), (samples - 1) * INTERVAL, INTERVAL), list(traces))


def stacked(data):
    return np.array([gather.traces for gather in data])


def test_prediction_filter_finds_a_known_echo():
    trace = lfilter([1], np.r_[1, np.zeros(29), -0.5], np.random.default_rng(0).standard_normal(20_000))
    taps = Prediction(gap=10, length=40).design([trace[None]], 1, 20_000)
    np.testing.assert_allclose(taps, np.r_[1, np.zeros(29), -0.5, np.zeros(19)], atol=0.03)


def test_one_filter_serves_the_whole_survey():
    traces = np.random.default_rng(1).standard_normal((2, 3, 400))
    traces[1] = lfilter([1], np.r_[1, np.zeros(19), -0.8], traces[1])
    taps = Prediction(0.02, 0.04).design(traces, INTERVAL, 400)
    filtered = process(shots(traces), prediction=Prediction(0.02, 0.04))
    np.testing.assert_allclose(stacked(pickle.loads(pickle.dumps(filtered))), lfilter(taps, 1, traces), atol=1e-12)


def test_cuts_have_zero_phase_and_their_stated_corners():
    spike = np.zeros((1, 1, 4001))
    spike[..., 2000] = 1
    response = np.fft.rfft(np.roll(stacked(process(shots(spike), low_cut=4, high_cut=50))[0, 0], -2000))
    gains = np.interp([1, 3.8, 6, 8.2, 39.8, 45, 50.2, 200], np.fft.rfftfreq(4001, INTERVAL), response.real)
    np.testing.assert_allclose(gains, [0, 0, 0.5, 1, 1, 0.5, 0, 0], atol=1e-3)
    assert np.abs(response.imag).max() < 1e-9


def test_marine_flow_removes_swell_bubble_and_ghost():
    """A streamer at 30 m, as in the North Sea survey of Shen (2016): its ghost lags by 40 ms and notches 25 Hz."""
    rng, samples = np.random.default_rng(2), 2000
    times, frequencies = INTERVAL * np.arange(samples), np.fft.rfftfreq(samples, INTERVAL)
    reflectivity = rng.standard_normal((4, 30, samples)) * (rng.random((4, 30, samples)) < 0.05) * (times < 3)
    primaries = lfilter([1, -1], np.poly(0.9 * np.exp([0.25j, -0.25j])).real, reflectivity)
    bubble, multiple = np.r_[1, np.zeros(59), -0.4], np.r_[1, np.zeros(89), 0.35]
    recorded = lfilter(np.r_[1, np.zeros(19), -0.85], np.convolve(bubble, multiple), primaries)
    swell = sum(np.sin(2 * np.pi * f * times + rng.uniform(0, 7, (4, 30, 1))) for f in (0.4, 0.7, 1.1))
    before = recorded + 10 * recorded.std() * swell
    after = stacked(process(shots(before), low_cut=2, prediction=Prediction(0.03, 0.3), high_cut=50))

    def power(traces, low, high):
        spectra = np.abs(np.fft.rfft(traces * np.hanning(samples))) ** 2
        return spectra[..., (frequencies >= low) & (frequencies <= high)].mean()

    def notch(traces):
        return power(traces, 24.5, 25.5) / np.sqrt(power(traces, 14, 18) * power(traces, 32, 36))

    def echo(traces, lag):
        return abs((traces[..., lag:] * traces[..., :-lag]).sum()) / (traces**2).sum()

    assert power(after, 0, 2) < 1e-4 * power(before, 0, 2)
    assert power(after, 52, 250) < 1e-6 * power(after, 10, 40)
    assert notch(after) > 10 * notch(recorded)
    for lag in (20, 60, 90):
        assert echo(after, lag) < 0.2 * echo(recorded, lag)


@pytest.mark.parametrize("ndim", [2, 3])
def test_binning_moves_traces_to_the_nearest_cell_and_divides_by_the_fold(ndim):
    def points(rows):
        return np.array([[x, 0.1 * x - 303, z] if ndim == 3 else [x, z] for x, z in rows])

    sources = points([(228, 5), (235, 7), (331, 6)])
    receivers = [points([(280, 30), (301, 30)]), points([(283, 32), (362, 30)]), points([(379, 30)])]
    traces = [np.outer(levels, np.ones(11)) for levels in ([1, 2], [5, 4], [7])]
    data = Data(Survey(sources, receivers, ricker(20), 0.02, INTERVAL), traces)
    bins = Bins(50, 25, 230, 50) if ndim == 2 else Bins([50, 300], [25, 75], [230, 2100], [50, -337.5 + 37.5])
    binned = process(data, bins=bins)
    assert binned.survey.sources[:, [0, -1]].tolist() == [[230, 6], [330, 6]]
    assert binned[0].receivers[:, [0, -1]].tolist() == [[280, 31], [305, 30], [355, 30]]
    assert [gather.traces[:, 0].tolist() for gather in binned] == [[3, 2, 4], [7]]
    assert ndim == 2 or set(binned[0].receivers[:, 1]) == {-300}


def test_default_bins_find_the_grid_under_the_jitter():
    rng = np.random.default_rng(3)
    sources = np.column_stack([1025 + 50 * np.arange(40), np.full(40, 6)])
    jittered = sources + rng.uniform(-8, 8, (40, 1)) * [1, 0]
    receivers = [[source + np.array([112.5, 0])] for source in jittered]
    data = Data(Survey(jittered, receivers, ricker(20), 0.02, INTERVAL), [np.ones((1, 11))] * 40)
    binned = process(data, bins=Bins(50, 25))
    np.testing.assert_allclose(binned.survey.sources, sources, atol=2)
    np.testing.assert_allclose([gather.offsets for gather in binned], 112.5)


def test_mute_and_precision():
    gather = process(shots(np.ones((1, 9, 200), np.float32)), high_cut=100, mute=Mute(1500, 0.1, 0.02))[0]
    late = gather.times - gather.offsets[:, None] / 1500 - 0.1
    assert gather.traces.dtype == np.float32 and not gather.traces[late <= 0].any()
    np.testing.assert_allclose(gather.traces[late >= 0.02], 1, atol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"low_cut": 0}, "low_cut = 0"),
        ({"low_cut": np.nan}, "low_cut = nan"),
        ({"high_cut": 300}, "up to 250 Hz"),
        ({"high_cut": 0.05}, "high_cut = 0.05"),
        ({"low_cut": 30, "high_cut": 40}, "no band"),
        ({"prediction": Prediction(24, 200)}, "not in ms"),
        ({"prediction": Prediction(0.0001, 0.1)}, "a sample"),
        ({"prediction": Prediction(0.02, 0.1)}, "Every trace is zero"),
        ({"mute": Mute(1500, 5)}, "every sample"),
        ({"bins": Bins([50, 50], 25)}, "survey is 2D"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(InputError, match=message):
        process(shots(np.zeros((1, 2, 200))), **options)
