import flat_reflector as flat
import numpy as np
import pytest
from flat_reflector import SMOOTH, SURVEY, data, migrate, misfit, reference, scores, with_noise

import qdevito as qd
from qdevito.equations import find_equation
from qdevito.imaging.compensation.gain import Losses
from qdevito.imaging.compensation.noise import dynamic_range
from qdevito.imaging.migration import plan_migration


def settings(data, model=SMOOTH, **options):
    return {key: value for key, (value, _) in plan_migration(data, model, **options).settings.items()}


def test_the_gain_of_a_sharp_cutoff_is_the_closed_form():
    losses = Losses(find_equation("fractional"), SMOOTH.replace(reference_frequency=20.0), SURVEY)
    assert losses.gain(qd.Tukey(40.0, 0.02)) == pytest.approx(8.686 * np.pi * 40 * 0.8 / 30, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("stabiliser", [qd.Tukey(), qd.Tukey(taper=0.7), *(qd.Explicit(order=b) for b in (2, 6, 8))])
def test_a_limited_stabiliser_reaches_the_gain_and_no_more(stabiliser, seed):
    random = np.random.default_rng(seed)
    model = qd.Model(random.uniform(1800, 4000, (6, 60)), 10.0, q=random.uniform(10, 40, (6, 60)))
    losses, gain = Losses(find_equation("fractional"), model, SURVEY.replace(duration=2.0)), random.uniform(10, 50)
    assert 0.95 * gain < losses.gain(losses.limit(stabiliser, gain)) <= gain


@pytest.mark.parametrize("stabiliser", [None, qd.Tukey(), qd.Tukey(on="loss"), qd.Explicit(), qd.Explicit(order=2)])
def test_over_the_whole_record_max_gain_is_what_a_wave_gains(stabiliser):
    """A reflection at 0.47 s gets that share of the gain of the 0.8 s record, at the frequency that gains most."""
    model = SMOOTH.replace(reference_frequency=20.0)
    images = (
        migrate(data("acoustic"), model, **o)
        for o in ({"stabiliser": stabiliser, "max_gain": 12, "gain_limit": "record"}, {"compensate": False})
    )
    gained, plain = (np.abs(np.fft.rfft(image.values[50, 25:] * np.hanning(45), 256)) for image in images)
    band = plain > 0.1 * plain.max()
    assert 20 * np.log10((gained / plain)[band].max()) == pytest.approx(12 * 0.47 / 0.8, abs=1.3)


def test_rounding_noise_never_changes_the_default():
    rounded = qd.Data(SURVEY, [np.round(t * 3e4 / np.abs(t).max()) for t in data().traces])
    assert settings(data())["max_gain"] == 60
    assert settings(rounded) == settings(with_noise(data(), 100)) == settings(data())


def test_the_noise_floor_is_found_in_the_band_and_above_it():
    spectrum = np.mean(np.abs(np.fft.rfft(data().traces[0])) ** 2, axis=0)
    above_white = 10 * np.log10(spectrum.max() / np.mean(data().traces[0] ** 2) / SURVEY.samples)
    noisy = with_noise(data(), 15)
    assert dynamic_range(noisy, None, 2100.0) == pytest.approx(15 + above_white, abs=2)
    filtered = np.fft.irfft(np.fft.rfft(noisy.traces[0]) * (np.fft.rfftfreq(401, 0.002) < 50), 401)
    assert dynamic_range(qd.Data(SURVEY, [filtered]), None, 2100.0) == pytest.approx(15 + above_white, abs=3)


@pytest.mark.parametrize("decibels", [10, -10])
def test_noisy_data_get_less_gain_and_a_better_image_than_without(decibels):
    noisy = with_noise(data(), decibels)
    image = migrate(noisy)
    assert image.settings["max_gain"].value < 30
    assert misfit(image, reference()) < 0.6 * misfit(migrate(noisy, compensate=False), reference())


@pytest.mark.parametrize("factor", [0.7, 1.3])
def test_a_wrong_q_is_better_than_none(factor):
    model = SMOOTH.replace(reference_frequency=20.0)
    lossy = flat.reflections("gsls", model)
    wrong, none = migrate(lossy, model.replace(q=30 * factor)), migrate(lossy, model, compensate=False)
    assert misfit(wrong, reference()) < misfit(none, reference())
    assert scores(wrong, reference())[2] < 1.7


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"stabiliser": qd.Tukey(140.0)}, "lower its frequency"),
        ({"stabiliser": qd.Tukey(45.0)}, "lower its frequency"),
        ({"stabiliser": qd.Explicit(70.0)}, "lower its frequency"),
        ({"max_gain": 100.0}, "lower max_gain"),
    ],
)
def test_a_stabiliser_that_allows_too_much_warns(options, cure):
    with pytest.warns(qd.QdevitoWarning, match=f"noise may swamp the image: {cure}"):
        settings(data(), SMOOTH.replace(q=8.0), **options)


@pytest.mark.filterwarnings("error:The stabiliser lets")
@pytest.mark.parametrize(("q", "max_gain"), [(8.0, 80.0), (100.0, 150.0)], ids=["moderate", "never reached"])
def test_a_gain_that_stays_moderate_does_not_warn(q, max_gain):
    assert settings(data(), SMOOTH.replace(q=q), max_gain=max_gain)["max_gain"] == max_gain


def test_q_of_10_over_4_seconds_stays_bounded_and_beats_no_compensation():
    x, z = np.meshgrid(15.0 * np.arange(80), 15.0 * np.arange(200), indexing="ij")
    smooth = qd.Model(2000 + 0.3 * z, 15.0, q=10.0)
    earth = smooth.replace(velocity=smooth.velocity + 150 * np.sign(np.sin((z - 0.1 * x) / 70)) * (z > 300))
    survey = qd.Survey([[600.0, 20.0]], [[at, 20.0] for at in x[:, 0]], qd.ricker(15.0), 4.0, 0.004)
    lossless, lossy = (
        qd.generate(name, earth, survey, resources=flat.ONE_CORE).forward() for name in ("acoustic", "gsls")
    )
    mute, window = qd.Mute(2000.0, 0.25), np.s_[15:65, 25:190]
    ideal, none = (migrate(each, smooth, mute=mute, compensate=False) for each in (lossless, lossy))
    image = migrate(lossy, smooth, mute=mute)
    ours, theirs = scores(image, ideal, window), scores(none, ideal, window)
    print(ours, theirs)
    assert ours[0] < theirs[0] and ours[1] > 0.92 and ours[2] > 0.75
    assert np.abs(image.values).max() < 1.5 * np.abs(ideal.values).max()
