"""Each editing step does its job, and leaves the spectral ratios that measure Q as they were."""

import pickle

import numpy as np
import pytest
from scipy.special import hankel2

from qdevito import Bins, Data, InputError, Mute, PickedMute, QdevitoWarning, Survey, process, ricker
from qdevito.processing.flow import Flow

INTERVAL, SAMPLES, SPEED, Q, PEAK = 0.004, 400, 2000.0, 50.0, 25.0
DEPTHS = (400.0, 1100.0)
FREQUENCIES = np.fft.rfftfreq(2 * SAMPLES, INTERVAL)


def pulses(times, heights, q=np.inf, peak=PEAK):
    """Zero-phase Ricker wavelets that have travelled for `times` (s) at a constant `q`."""
    f = FREQUENCIES
    spectra = (f / peak) ** 2 * np.exp(-((f / peak) ** 2) - (2j + 1 / q) * np.pi * f * times[:, None])
    return np.fft.irfft(spectra)[:, :SAMPLES] * np.reshape(heights, (-1, 1))


def line(shots=5, positions=None, direct=False):
    """Two flat reflectors in lossy rock, under a fixed spread."""
    positions = 10.0 * np.arange(60) if positions is None else positions
    sources = [[x, 0.0] for x in np.linspace(100, 500, shots)]
    survey = Survey(sources, [[x, 0.0] for x in positions], ricker(PEAK), (SAMPLES - 1) * INTERVAL, INTERVAL)
    gathers = []
    for x, _ in sources:
        paths = [np.hypot(positions - x, 2 * depth) for depth in DEPTHS] + [np.abs(positions - x) + 1] * direct
        gathers.append(sum(pulses(path / SPEED + 0.1, 1e3 / path, Q) for path in paths))
    return Data(survey, gathers)


def cube(data):
    return np.array([gather.traces for gather in data])


def changed(data, traces):
    return Data(data.survey, list(traces))


def misfit(traces, reference):
    return np.linalg.norm(traces - reference) / np.linalg.norm(reference)


def inverse_q(data):
    """Of every live trace, from the spectral ratio of its two reflections between 12 and 45 Hz."""
    band, found = (FREQUENCIES > 12) & (FREQUENCIES < 45), []
    for gather in data:
        live = gather.traces.any(axis=1)
        early, late = (np.hypot(gather.offsets[live], 2 * depth)[:, None] / SPEED + 0.1 for depth in DEPTHS)
        windows = (np.exp(-(((gather.times - centre) / 0.15) ** 8)) for centre in (early, late))
        upper, lower = (np.abs(np.fft.rfft(gather.traces[live] * window, 2 * SAMPLES))[:, band] for window in windows)
        found += list(-np.polyfit(FREQUENCIES[band], np.log(lower / upper).T, 1)[0] / (np.pi * (late - early)[:, 0]))
    return np.array(found)


def ground_roll(data, speed=350.0):
    return np.array([pulses(gather.offsets / speed + 0.15, 1.0, peak=7) for gather in data])


@pytest.mark.parametrize(
    ("step", "worst"),
    [
        ({"kill": [[2, 7], [4]]}, 1e-4),
        ({"remove_dc": True}, 1e-4),
        ({"despike": True}, 1e-4),
        ({"kill_outliers": True}, 1e-4),
        ({"balance": True}, 1e-4),
        ({"fan": 600}, 0.015),
        ({"point_to_line": SPEED}, 0.005),
        ({"top_mute": PickedMute([0, 500], [0.25, 0.33])}, 1e-4),
        ({"bottom_mute": PickedMute([0], [1.5])}, 1e-4),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_no_step_changes_the_q_of_any_trace(step, worst):
    processed = pickle.loads(pickle.dumps(process(line(), **step)))
    assert np.abs(Q * inverse_q(processed) - 1).max() < worst


def test_the_whole_flow_recovers_q_from_spoilt_shots():
    rng, clean = np.random.default_rng(0), line()
    spoilt = (
        (cube(clean) + 0.3 * ground_roll(clean)) * rng.lognormal(0, 0.3, (5, 1, 1)) * rng.lognormal(0, 0.3, (60, 1))
    )
    spoilt += rng.normal(0, 0.01, (5, 60, 1))
    spoilt[np.arange(5)[:, None], rng.integers(0, 60, (5, 20)), rng.integers(285, 320, (5, 20))] += 5
    edited = process(changed(clean, spoilt), remove_dc=True, despike=True, kill_outliers=True, balance=True, fan=600)
    before, after = (np.mean(Q * inverse_q(data)) for data in (changed(clean, spoilt), edited))
    assert abs(before - 1) > 0.2
    assert after == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_clean_shots_keep_every_sample_and_trace(seed):
    """At any spacing and in any order, with a direct wave that is a hundred times louder at the source."""
    rng = np.random.default_rng(seed)
    positions = rng.permutation(np.arange(0, 1500, rng.choice([5.0, 25.0, 50.0, 100.0])))
    data = line(3, positions[rng.random(len(positions)) < 0.9], direct=True)
    noisy = changed(data, cube(data) + rng.choice([0, 0.01]) * rng.standard_normal(cube(data).shape))
    np.testing.assert_array_equal(cube(process(noisy, despike=True, kill_outliers=True)), cube(noisy))


@pytest.mark.parametrize("unit", [1e-20, 1.0, 1e20])
def test_despike_interpolates_spikes_and_attenuates_bursts(unit):
    data = line(2)
    clean, spoilt = cube(data), cube(data)
    spoilt[0, 10, 127] = 1e6  # On the first reflection, at the source.
    spoilt[0, 0, 390:392] = -3
    spoilt[1, 30:33, 200:230] += np.random.default_rng(1).standard_normal((3, 30))
    edited = cube(process(changed(data, (unit * spoilt).astype(np.float32)), despike=True))
    assert edited.dtype == np.float32
    assert np.abs(edited / unit - clean).max() < 0.2 * clean.max()
    assert misfit(edited.astype(np.float64) / unit, clean) < 0.01
    untouched = (spoilt == clean).all(axis=-1)
    np.testing.assert_array_equal(edited[untouched], (unit * clean).astype(np.float32)[untouched])


def test_despike_leaves_a_trace_that_is_only_loud():
    data = line(1)
    loud = cube(data) * np.where(np.arange(60) == 40, 6, 1)[:, None]
    np.testing.assert_array_equal(cube(process(changed(data, loud), despike=True)), loud)


def test_editing_is_the_same_at_megahertz_and_millimetres():
    data, scale = line(3), 1e-5
    spoilt = cube(data) + ground_roll(data)
    spoilt[1, 20, 350] = 40
    spoilt[2, 40] *= 30
    small = Survey(
        scale * data.survey.sources,
        scale * data.survey.receivers[0],
        ricker(PEAK / scale),
        scale * data.survey.duration,
        scale * INTERVAL,
    )
    steps = {"despike": True, "kill_outliers": True, "balance": True, "fan": 600, "point_to_line": SPEED}
    field, laboratory = (
        cube(process(Data(survey, list(spoilt)), **steps, top_mute=PickedMute([0, 500 * s], [0.2 * s, 0.4 * s]))) / s
        for survey, s in ((data.survey, 1), (small, scale))
    )
    assert misfit(laboratory, field) < 1e-4


def test_kill_list_counts_from_one():
    live = cube(process(line(3), kill=[[1, 60], [2], (None, 5)])).any(axis=-1)
    assert [np.flatnonzero(~shot).tolist() for shot in live] == [[4, 59], list(range(60)), [4]]


def test_killed_traces_do_not_dilute_a_bin_or_come_back_to_life():
    data = line(1)
    binned = process(data, kill=[[1, 2]], bins=Bins(10, 20, offset_origin=5))
    np.testing.assert_allclose(binned[0].traces[0], data[0].traces[0])
    assert not process(data, kill=[[1, 2]], remove_dc=True, balance=True, fan=600, low_cut=3)[0].traces[1].any()


def test_outliers_are_judged_within_the_band_that_is_kept():
    data, rng = line(3), np.random.default_rng(2)
    spoilt = cube(data)
    spoilt[0, 20:23] += 0.2 * rng.standard_normal((3, SAMPLES))
    spoilt[1, 59] *= 0.05
    spoilt[2, 40] += np.sin(2 * np.pi * 0.7 * data.survey.times)
    noisy_and_weak = [[1, 21], [1, 22], [1, 23], [2, 60]]
    assert Flow(changed(data, spoilt), kill_outliers=True).run().outliers == [*noisy_and_weak, [3, 41]]
    result = Flow(changed(data, spoilt), kill_outliers=True, low_cut=4).run()
    assert (np.argwhere(~cube(result.data).any(axis=-1)) + 1).tolist() == noisy_and_weak


def test_dc_removal_is_not_misled_by_a_spike_or_a_mute():
    data = line(1)
    expected = cube(data) * (np.arange(SAMPLES) >= 50)
    expected[0, 3, 200] = 1e3
    biased = expected + np.linspace(1, 2, 60)[:, None] * (np.arange(SAMPLES) >= 50)
    np.testing.assert_allclose(cube(process(changed(data, biased), remove_dc=True)), expected, atol=1e-4)


def test_balance_undoes_gains_and_keeps_the_decay_with_offset():
    data, rng = line(9), np.random.default_rng(3)
    clean = np.array([gather.traces * np.exp(-gather.offsets / 200)[:, None] for gather in data])
    gains = rng.lognormal(0, 0.7, (9, 1)) * rng.lognormal(0, 0.5, 60)
    for traces, worst in ((clean, 0.02), (clean * gains[..., None], 0.05)):
        left = cube(process(changed(data, traces), balance=True)).std(axis=-1) / clean.std(axis=-1)
        assert np.abs(left / np.median(left) - 1).max() < worst


def test_balance_by_channel_follows_a_towed_streamer():
    data, rng = line(1), np.random.default_rng(4)
    sources = [[100 + 37.3 * shot, 0] for shot in range(8)]
    survey = data.survey.replace(
        sources=sources, receivers=[data[0].receivers + np.subtract(s, [100, 0]) for s in sources]
    )
    spoilt = np.repeat(cube(data), 8, axis=0) * rng.lognormal(0, 0.5, (8, 1, 1))
    spoilt[:, 33] *= 3
    left = cube(process(Data(survey, list(spoilt)), balance="channel")).std(axis=-1) / data[0].traces.std(axis=-1)
    # A channel always has the same offset, so a little of its gain passes for the decay with offset.
    assert np.abs(left / np.median(left) - 1).max() < 0.09


@pytest.mark.parametrize("uneven", [False, True])
def test_fan_filter_rejects_ground_roll_and_passes_reflections(uneven):
    rng, positions = np.random.default_rng(5), 5.0 * np.arange(120)
    if uneven:
        positions = rng.permutation(positions + rng.uniform(-1, 1, 120))[:112]
    data = line(2, positions)
    noise = ground_roll(data)
    assert misfit(cube(process(data, fan=600)), cube(data)) < 0.008
    # What is left is the apex at the source, which is flat.
    assert np.linalg.norm(cube(process(changed(data, noise), fan=600))) < 0.2 * np.linalg.norm(noise)


def test_fan_filter_takes_each_line_of_a_3d_spread_by_itself():
    data = line(1)
    traces, x = cube(data)[0] + ground_roll(data)[0], data[0].receivers[:, 0]
    there, back = ([[0.6 * s - 0.8 * y, 0.8 * s + 0.6 * y, 0] for s in x[::way]] for y, way in ((0, 1), (10, -1)))
    survey = data.survey.replace(sources=[[60, 80, 0]], receivers=there + back)
    expected = process(changed(data, [traces]), fan=[500, 800])[0].traces
    found = process(Data(survey, [np.r_[traces, -traces[::-1]]]), fan=[500, 800])[0].traces
    np.testing.assert_allclose(found, np.r_[expected, -expected[::-1]], atol=1e-9)


def test_fan_filter_warns_of_aliased_ground_roll():
    with pytest.warns(QdevitoWarning, match="aliased above 3 Hz"):
        process(line(1, 50.0 * np.arange(20)), fan=300)


def test_picked_mutes_are_linear_between_offsets_and_shots():
    data = changed(line(3), np.ones((3, 60, SAMPLES)))
    top = PickedMute([200, -100, 0, 0], [0.4, 0.3, 0.2, 0.6], shots=[1, 1, 1, 3], taper=0)
    muted = cube(process(data, top_mute=top, bottom_mute=PickedMute([0, 400], [1.0, 1.4], taper=0.1)))
    first = INTERVAL * (muted > 0).argmax(axis=-1)
    np.testing.assert_allclose(first[0, [0, 5, 10, 20, 59]], [0.3, 0.25, 0.2, 0.3, 0.4], atol=INTERVAL * 1.01)
    np.testing.assert_allclose(first[1:, 30], [0.4, 0.6], atol=INTERVAL * 1.01)
    np.testing.assert_allclose(np.interp([1.1, 1.15, 1.2], data.survey.times, muted[2, 30]), [1, 0.5, 0], atol=1e-3)


def test_point_to_line_turns_the_3d_greens_function_into_the_2d_one():
    distances, wavelet = np.array([400.0, 1000.0, 2500.0]), ricker(PEAK)
    frequencies = np.fft.rfftfreq(8 * SAMPLES, INTERVAL)[1:]
    phase = 2 * np.pi * frequencies * distances[:, None] / SPEED
    point, line_source = (
        np.fft.irfft(np.pad(green * wavelet.spectrum(frequencies), ((0, 0), (1, 0))))[:, :SAMPLES]
        for green in (np.exp(-1j * phase) / (4 * np.pi * distances[:, None]), -0.25j * hankel2(0, phase))
    )
    data = Data(Survey([[0, 0]], [[x, 0] for x in distances], wavelet, (SAMPLES - 1) * INTERVAL, INTERVAL), [point])
    corrected = process(data, point_to_line=SPEED)[0].traces
    assert [misfit(*pair) < 1 / (0.07 * r) for *pair, r in zip(corrected, line_source, distances, strict=True)] == [
        1
    ] * 3
    np.testing.assert_allclose(SPEED * process(data, point_to_line=True)[0].traces, corrected, atol=1e-15)
    layered = process(data, point_to_line=[[0.3, SPEED], [1.0, 2 * SPEED]])[0].traces
    np.testing.assert_allclose((layered.std(axis=1) / corrected.std(axis=1))[[0, 2]], [1, 2], rtol=1e-3)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ({"kill": [[0, 1]]}, "whole numbers from 1"),
        ({"kill": [1, 2]}, r"as \[shot, trace\]"),
        ({"kill": [[3, 1]]}, "shots 1 to 2"),
        ({"kill": [[1, 61]]}, "from 1 to 60"),
        ({"kill": [[1], [2]]}, "every trace"),
        ({"kill": "kills.csv"}, "read_kills"),
        ({"top_mute": "mute.csv"}, "read_mute"),
        ({"despike": 1}, "despike = 1"),
        ({"kill_outliers": np.nan}, "kill_outliers = nan"),
        ({"balance": "shot"}, "'channel'"),
        ({"fan": 0.6}, "not km/s"),
        ({"fan": [900, 600]}, "two that rise"),
        ({"point_to_line": 2.0}, "m/s"),
        ({"point_to_line": [[500, 2000], [900, 2500]]}, "seconds"),
        ({"top_mute": PickedMute([0, 500], [200, 400])}, r"time \(ms\)"),
        ({"bottom_mute": PickedMute([0, 0.5], [1.0, 1.2])}, r"offset \(km\)"),
        ({"top_mute": PickedMute([0], [0.2], [101])}, "shot 101"),
        ({"top_mute": PickedMute([0], [0.2], taper=40)}, "in seconds"),
        ({"top_mute": PickedMute([0], [0.2], [1]), "bins": Bins(50, 10)}, "renumbers"),
        ({"mute": Mute(2000, 0.9), "bottom_mute": PickedMute([0], [0.8])}, "every sample"),
        ({"despiked": True}, "Did you mean 'despike'"),
    ],
)
def test_bad_settings(step, message):
    with pytest.raises(InputError, match=message):
        process(line(2), **step)


def test_steps_that_do_not_suit_the_geometry_are_refused():
    survey = Survey([[0, 0, 0]], [[10, 0, 0], [0, 10, 0]], ricker(PEAK), 0.396, INTERVAL)
    for step, message in (({"point_to_line": True}, "survey is 3D"), ({"fan": 600}, "8 or more receivers")):
        with pytest.raises(InputError, match=message):
            process(Data(survey, [np.ones((2, 100))]), **step)
