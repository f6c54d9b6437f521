"""The default limit from the data's signal and noise."""

import numpy as np
import pytest

import qdevito as qd
from qdevito.imaging.compensation.coherence import signal_and_noise
from qdevito.imaging.compensation.limit import choose_limit
from qdevito.processing.gain_map import GainMap

MODEL, OFFSETS = qd.Model(2000.0, 10.0, shape=(130, 20)), 10.0 * np.arange(128)


def record(duration, noise, seed=0):
    """Three hyperbolas of a 20 Hz Ricker wavelet, in white noise of that RMS."""
    survey = qd.Survey([[0.0, 0.0]], [[x, 0.0] for x in OFFSETS], qd.ricker(20.0), duration, 0.004)
    traces = noise * np.random.default_rng(seed).standard_normal((survey.samples, len(OFFSETS))).T
    for time, height in ((0.6, 1.0), (0.9, 0.5), (1.2, 0.2)):
        u = np.pi * 20 * (survey.times - np.hypot(time, OFFSETS / 3000)[:, None])
        traces += height * (1 - 2 * u**2) * np.exp(-(u**2))
    return qd.Data(survey, [traces])


def limit(data):
    return choose_limit(data, MODEL, None, None, 60.0).max_gain.value


@pytest.mark.parametrize("seed", range(3))
def test_the_noise_is_measured_at_its_true_level(seed):
    measured = signal_and_noise(record(3.0, 0.05, seed), None)
    # A Hann window of 50 samples passes 3/8 of their power.
    assert np.median(measured.noise[3:, 2:]) == pytest.approx(0.05**2 * 50 * 3 / 8, rel=0.15)
    assert measured.signal[measured.times > 1.6].max() < 0.01 * measured.signal.max()


def test_the_limit_follows_the_noise_and_not_the_length_of_the_record():
    assert limit(record(2.0, 0)) == 60
    assert limit(record(2.0, 0.01)) - limit(record(2.0, 0.05)) == pytest.approx(14, abs=2)
    assert limit(record(2.0, 0.05)) > limit(record(2.0, 0.3)) > limit(record(2.0, 1.0))
    assert 0 <= limit(record(10.0, 0.05)) - limit(record(2.0, 0.05)) <= 2


@pytest.mark.parametrize("mute_first", [True, False])
def test_band_passed_and_top_muted_data_get_the_limit_of_the_raw_ones(mute_first):
    raw = record(2.0, 0.05)
    steps = [
        lambda t: t * qd.Mute(3000.0, 0.4).weights(OFFSETS, raw.survey.times),
        lambda t: qd.process(qd.Data(raw.survey, [t]), low_cut=6, high_cut=45).traces[0],
    ]
    first, second = steps if mute_first else steps[::-1]
    assert limit(qd.Data(raw.survey, [second(first(raw.traces[0]))])) == pytest.approx(limit(raw), abs=2)


def test_the_order_of_the_traces_dead_ones_and_the_unit_do_not_matter():
    raw, order = record(2.0, 0.05), np.random.default_rng(0).permutation(len(OFFSETS))
    traces = (1e-20 * raw.traces[0][order]).astype(np.float32)
    traces[:3] = 0
    shuffled = qd.Data(raw.survey.replace(receivers=raw.survey.receivers[0][order]), [traces])
    assert limit(shuffled) == pytest.approx(limit(raw), abs=1)


def test_gain_is_taken_back_only_where_there_is_no_signal():
    chosen = choose_limit(record(3.0, 0.05), MODEL, None, None, 60.0)
    noise_filter = chosen.noise_filter(lambda times, frequencies: np.full((len(times), len(frequencies)), 25.0))
    on_events, after_them = noise_filter.at(np.array([0.7, 2.5]), np.array([20.0]))[:, 0]
    assert on_events == 0 and after_them < -12


def test_a_gain_map_gives_each_time_and_frequency_its_gain():
    survey, times, frequencies = record(4.0, 0).survey, np.arange(0.1, 4, 0.1), np.arange(0.0, 61, 5)
    gain = GainMap(times, frequencies, -0.15 * np.outer(times, frequencies))
    tones = np.cos(2 * np.pi * np.array([[12.0], [33.0]]) * survey.times)
    expected = tones * 10 ** (-0.15 * np.outer([12, 33], survey.times) / 20)
    assert gain.apply(tones, survey)[:, 50:-50] == pytest.approx(expected[:, 50:-50], abs=0.01)
