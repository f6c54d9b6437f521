"""The default gain limit, which holds for each event."""

import flat_reflector as flat
import numpy as np
import pytest
from flat_reflector import ONE_CORE, SURVEY, data, migrate, misfit, padded

import qdevito as qd
from qdevito.equations import find_equation
from qdevito.imaging.compensation.gain import Losses
from qdevito.imaging.compensation.paths import Paths
from qdevito.imaging.migration import plan_migration

SMOOTH = flat.SMOOTH.replace(reference_frequency=20.0)
#: The reflection's travel time (s), and what each hertz loses (dB) in a second.
TRAVEL_TIME, LOSS = 0.46, 8.686 * np.pi / 30


def gains(image, plain):
    """The gain (dB) of the reflector's image at each frequency of its band, and those frequencies (Hz)."""
    gained, before = (np.abs(np.fft.rfft(each[50, 25:] * np.hanning(45), 256)) for each in (image, plain))
    band = before > 0.15 * before.max()
    return 20 * np.log10(gained / before)[band], np.fft.rfftfreq(256, 2 * 10 / 2100)[band]


def image_by(method, shots, **options):
    if method == "gathers":
        return qd.offset_gathers(shots, SMOOTH, method="rtm", max_offset=10, resources=ONE_CORE, **options).values[1]
    return migrate(shots, SMOOTH, method=method, **options).values


@pytest.mark.parametrize("method", ["one-way", *(pytest.param(m, marks=pytest.mark.slow) for m in ("rtm", "gathers"))])
def test_an_event_gains_its_own_loss_up_to_the_limit_however_long_the_record(method):
    lossless = data("acoustic")
    image = image_by(method, padded(lossless, 1.6), max_gain=9)
    # Next to no gain, but with the same dispersion.
    gained, frequencies = gains(image, image_by(method, lossless, max_gain=0.01))
    # Oblique waves ripple the spectrum of one shot's image. A limit for the whole record would allow only 2.6 dB.
    error = gained - np.minimum(LOSS * TRAVEL_TIME * frequencies, 9)
    assert np.sqrt(np.mean(error**2)) < 0.9 and gained.max() < 10
    assert misfit(image, image_by(method, lossless, max_gain=9)) < 0.03


@pytest.mark.parametrize("seed", range(4))
def test_no_vertical_path_gains_more_than_the_limit(seed):
    """Against a ray that is followed through the layers in small steps, under water that has no loss."""
    random = np.random.default_rng(seed)
    velocity, q = np.repeat(np.sort(random.uniform(1500, 4500, 5)), 10), np.repeat(random.uniform(10, 60, 5), 10)
    q[:10], limit = np.inf, random.uniform(6, 20)
    model = qd.Model(np.tile(velocity, (4, 1)), 40.0, q=np.tile(q, (4, 1)), reference_frequency=20.0)
    stabiliser = Paths(Losses(find_equation("fractional"), model, SURVEY), SURVEY.wavelet).limit(limit)
    frequencies, most = np.linspace(2, 45, 20)[:, None], 0
    for bottom in range(12, 51, 2):
        layers = np.repeat(np.r_[:bottom, bottom - 1 : -1 : -1], 4)
        seconds = 10 / velocity[layers]
        undone = stabiliser.undone(2 * np.pi * frequencies / velocity[layers], np.cumsum(seconds) - seconds / 2)
        most = max(most, (8.686 * np.pi * frequencies / q[layers] * undone * seconds).sum(axis=1).max())
    assert 0.85 * limit < most < 1.08 * limit


@pytest.mark.parametrize("options", [{}, {"method": "one-way"}, {"equation": "sls"}], ids=str)
def test_the_gain_map_is_the_closed_form(options):
    gain = plan_migration(data(), SMOOTH, max_gain=12, **options).gain_map()
    full = LOSS * np.outer(np.maximum(gain.times - 0.075, 0), gain.frequencies)
    # The low-pass sets in above 39 Hz, and a standard linear solid has the model's Q only at 20 Hz.
    low, high = (19, 25) if "equation" in options else (0, 39)
    inside = (gain.times < 0.7)[:, None] & (gain.frequencies >= low) & (gain.frequencies <= high)
    assert gain.decibels[inside] == pytest.approx(np.minimum(full, 12)[inside], abs=0.8)
    assert plan_migration(data(), SMOOTH, compensate=False, **options).gain_map() is None


@pytest.mark.slow
def test_checkpoints_and_the_pointwise_expansion_meet_the_same_limit():
    long = padded(data(), 2.0)
    plan = plan_migration(long, flat.SMOOTH, max_gain=6, resources=ONE_CORE)
    usual, least = plan.run(), plan.correlation().least_bytes(None)
    assert least < plan.estimate().memory
    assert misfit(migrate(long, max_gain=6, resources=ONE_CORE.replace(memory=least)), usual) < 1e-3
    assert misfit(migrate(data(), max_gain=6, numerics=qd.Numerics(expansion="pointwise")), usual) < 0.02


@pytest.mark.slow
@pytest.mark.parametrize("method", ["rtm", "one-way"])
def test_megahertz_and_millimetres_give_the_same_image(method):
    def image(scale):
        smooth = qd.Model(2100.0, 10.0 * scale, q=15.0, shape=(100, 70))
        earth = smooth.replace(velocity=smooth.velocity + 300.0 * (np.arange(70) >= 50))
        stations = SURVEY.sources * scale, SURVEY.receivers[0] * scale
        survey = qd.Survey(*stations, qd.ricker(20.0 / scale), 1.4 * scale, 0.002 * scale)
        shots = flat.with_noise(qd.generate("gsls", earth, survey, resources=ONE_CORE).forward(), 55)
        result = migrate(shots, smooth, method=method, mute=qd.Mute(2100.0, 0.17 * scale, 0.04 * scale))
        assert result.settings["noise_filter"].value > 0
        return result.values / np.linalg.norm(result.values.astype(float)), result.settings["max_gain"].value

    (seismic, limit), (ultrasonic, same_limit) = image(1.0), image(1e-5)
    assert same_limit == limit < 40
    assert misfit(ultrasonic, seismic, np.s_[:]) < 0.01


@pytest.mark.parametrize("method", ["one-way", pytest.param("rtm", marks=pytest.mark.slow)])
def test_noise_after_the_last_event_gets_little_gain(method):
    deep = qd.Model(2100.0, 10.0, q=30.0, shape=(100, 170), reference_frequency=1500.0)
    noisy = flat.with_noise(padded(data(), 1.6), 20)
    default = migrate(noisy, deep, method=method)
    unfiltered = migrate(noisy, deep, method=method, max_gain=default.settings["max_gain"].value)
    below = flat.scores(default, unfiltered, np.s_[:, 110:])[2]
    assert below < 0.25 and misfit(default, unfiltered) < 0.002


@pytest.mark.slow
def test_a_users_equation_with_another_law_keeps_to_the_limit():
    @qd.equation(fields="p")
    def kelvin_voigt(p, v, q, w0):
        return qd.Eq(p.dt2 / v**2, p.laplace + qd.loss(p.dt.laplace / (q * w0)))

    image, plain = (migrate(data("acoustic"), SMOOTH, equation=kelvin_voigt, max_gain=g).values for g in (9, 0.01))
    gained, frequencies = gains(image, plain)
    error = gained - np.minimum(LOSS * TRAVEL_TIME * frequencies**2 / 20, 9)
    assert np.sqrt(np.mean(error**2)) < 0.9 and gained.max() < 10


def test_a_stabiliser_or_a_mode_that_has_no_use_for_it_is_refused():
    with pytest.raises(qd.InputError, match=r"gain_limit = 'event'.*leave out one of the two"):
        plan_migration(data(), SMOOTH, stabiliser=qd.Tukey(), gain_limit="event")
    with pytest.raises(qd.InputError, match="amplifies nothing: leave out gain_limit"):
        plan_migration(data(), SMOOTH, mode="phase", gain_limit="event")
    with pytest.warns(qd.QdevitoWarning, match="gain_limit is not used"):
        plan_migration(data(), SMOOTH.replace(q=None), gain_limit="record")
