import warnings

import flat_reflector as flat
import numpy as np
import pytest
from command_line import qdevito

import qdevito as qd
from qdevito.imaging.migration import plan_migration


def spiked(data, height, sample=330):
    """`data` with one sample, by default at 0.66 s, raised by `height` times their peak."""
    traces = data[0].traces.copy()
    traces[70, sample] += height * np.abs(traces).max()
    return qd.Data(data.survey, [traces])


def spike_warnings(data, model=flat.SMOOTH, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plan_migration(data, model, resources=flat.ONE_CORE, **options)
    return [str(each.message) for each in caught if "spike" in str(each.message)]


@pytest.mark.slow
def test_the_warning_comes_when_the_image_is_spoilt_and_despike_cures_it():
    clean = flat.migrate(flat.data()).values
    small, large = spiked(flat.data(), 10), spiked(flat.data(), 200)
    assert not spike_warnings(small)
    assert flat.misfit(flat.migrate(small).values, clean, np.s_[:, 10:]) < 0.1
    with pytest.warns(qd.QdevitoWarning, match="compensated image: shot 1, trace 71, at 0.66 s"):
        assert flat.misfit(flat.migrate(large).values, clean, np.s_[:, 10:]) > 1
    cured = qd.process(large, despike=True)
    assert not spike_warnings(cured)
    assert flat.misfit(flat.migrate(cured).values, clean, np.s_[:, 10:]) < 1e-3


def events(offsets, direct=True):
    """A direct wave that is singular at the source, and a weak reflection at 0.55 s."""
    survey = flat.SURVEY.replace(receivers=[[500 + offset, 20] for offset in offsets])
    traces = sum(
        np.array([np.interp(survey.times - r / 2100, survey.wavelet.times, survey.wavelet.samples) for r in paths])
        * (height / paths[:, None])
        for height, paths in ((direct, np.abs(offsets) + 0.1), (0.1, np.hypot(offsets, 1000)))
    )
    return qd.Data(survey, [traces])


@pytest.mark.parametrize("spacing", [5, 20, 70, 160])
@pytest.mark.parametrize("mute", [None, qd.Mute(2100, 0.08)])
def test_clean_and_noisy_shots_raise_no_alarm(spacing, mute):
    data = events(np.arange(-480.0, 481, spacing))
    for shots in (data, flat.with_noise(data, 50), flat.with_noise(data, 0)):
        assert not spike_warnings(shots, method="one-way", mute=mute)


def test_a_spike_counts_by_its_gain_and_not_behind_the_mute():
    data = events(np.arange(-480.0, 481, 10), direct=False)
    late, early, options = spiked(data, 55, 390), spiked(data, 55, 40), {"method": "one-way", "gain_limit": "record"}
    assert "trace 71, at 0.78 s (counted from 1; the receiver at [720, 20] m)" in spike_warnings(late, **options)[0]
    assert not spike_warnings(early, **options)
    assert not spike_warnings(late, method="one-way", compensate=False)
    assert spike_warnings(spiked(data, 1e6, 40), **options)
    assert not spike_warnings(spiked(data, 1e6, 40), **options, mute=qd.Mute(2100, 0.1))


def test_check_names_the_spikes_of_every_shot(tmp_path):
    data = events(np.arange(-480.0, 481, 10), direct=False)
    shots = [data[0].traces] * 12
    shots[4], shots[9] = spiked(data, 1e3)[0].traces, spiked(data, 1e4, 350)[0].traces[::-1]
    qd.io.write_shots(
        tmp_path / "raw.sgy", data.survey.replace(sources=[[500, 20]] * 12, receivers=data[0].receivers), shots
    )
    (job := tmp_path / "job.toml").write_text(
        'model = { velocity = 2100, q = 30, spacing = 10, shape = [100, 70] }\nmigrate.method = "one-way"\n'
        'survey = { data = "raw.sgy", wavelet = { frequency = 20 } }\n'
    )
    printed = " ".join(qdevito("check", job).err.split())
    assert "shot 10, trace 27, at 0.7 s" in printed
    assert "Others are in shot 5, trace 71, at 0.66 s. Run `process` with despike = true" in printed
