"""Zero-phase data, and data with no wavelet, image where they should by every method."""

import json
from functools import cache

import numpy as np
import pytest
from command_line import qdevito, settings, write_job
from flat_reflector import ONE_CORE, migrate, misfit

import qdevito as qd
from qdevito.imaging.source_wavelet import with_wavelet

pytestmark = pytest.mark.filterwarnings("error::qdevito.QdevitoWarning")

#: One reflector at 245 m.
SMOOTH = qd.Model(2000.0, 10.0, shape=(60, 40))
WINDOW = np.s_[20:40, 12:38]
RECEIVERS = [[x, 20.0] for x in range(0, 600, 10)]
ZERO_PHASE = qd.Survey([[300.0, 20.0]], RECEIVERS, qd.ricker(15, delay=0), 0.5, 0.004)
#: The same experiment on a clock that starts 0.1 s earlier.
DELAYED = ZERO_PHASE.replace(wavelet=qd.ricker(15, delay=0.1), start_time=0.1, duration=0.6)
METHODS = [
    {"method": "one-way"},
    pytest.param({"method": "rtm"}, marks=pytest.mark.slow),
    pytest.param({"method": "rtm", "wavefield": "acceleration"}, marks=pytest.mark.slow),
    pytest.param({"method": "rtm", "reciprocity": True, "mute": qd.Mute(1000, 0.1)}, marks=pytest.mark.slow),
    pytest.param({"method": "lsrtm", "iterations": 1}, marks=pytest.mark.slow),
]


@cache
def traces():
    """The reflection from the source's mirror image, in closed form."""
    from scipy.special import hankel2

    f = np.fft.rfftfreq(1024, 0.004)[1:]
    distances = np.hypot(np.array(RECEIVERS)[:, 0] - 300, 450)
    spectra = 0.1 * ZERO_PHASE.wavelet.spectrum(f) * -0.25j * hankel2(0, np.outer(distances, 2 * np.pi * f / 2000))
    return (np.fft.irfft(np.pad(spectra, ((0, 0), (1, 0))))[:, : ZERO_PHASE.samples] / 0.004).astype(np.float32)


def depth(image):
    return 10 * np.abs(np.asarray(image)[25:35].mean(axis=0)).argmax()


def spectrum(image, frequencies):
    """Of the reflection beneath the shot."""
    times = 0.01 * np.arange(12, 38)
    return np.abs(np.exp(-2j * np.pi * np.outer(frequencies, times)) @ np.asarray(image)[30, 12:38])


def test_zero_phase_modelling_matches_the_greens_function():
    # The mirror image's wave, sent directly.
    survey = ZERO_PHASE.replace(sources=[[300.0, 470.0]])
    model, times = qd.Model(2000.0, 10.0, shape=(60, 50)), []
    operators = qd.generate("acoustic", model, survey, resources=ONE_CORE)
    modelled = operators.forward(lambda _, time, wavefield: times.append(time))[0].traces
    assert misfit(0.1 * modelled, traces(), ...) < 0.005
    assert times[0] == pytest.approx(-0.1, abs=0.003)


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_a_zero_phase_wavelet_images_as_a_delayed_one_does(options):
    options, later = dict(options), {}
    if options["method"] == "lsrtm":
        options["subtract_background"] = False
    kept = slice(None, None, 20 if options.get("reciprocity") else 1)
    if "mute" in options:
        later["mute"] = qd.Mute(1000, 0.2)
    zero_phase, delayed = (
        qd.Data(survey.replace(receivers=RECEIVERS[kept]), [traces()[kept]]) for survey in (ZERO_PHASE, DELAYED)
    )
    image = migrate(zero_phase, SMOOTH, **options)
    assert misfit(image, migrate(delayed, SMOOTH, **options | later), WINDOW) < 1e-3
    if options in ({"method": "one-way"}, {"method": "rtm"}):
        assert depth(image) in (240, 250)


@pytest.mark.parametrize("options", METHODS[:2], ids=str)
def test_with_no_wavelet_the_image_holds_the_datas_once(options):
    image = migrate(qd.Data(ZERO_PHASE.replace(wavelet=None), [traces()]), SMOOTH, **options)
    twice = migrate(qd.Data(ZERO_PHASE, [traces()]), SMOOTH, **options)
    assert depth(image) in (240, 250)
    # The two differ by one Ricker wavelet, whose amplitude at twice its peak frequency is 4 / e³ of that at the peak.
    at_peak, at_twice = spectrum(twice, [15, 30]) / spectrum(image, [15, 30])
    assert at_twice / at_peak == pytest.approx(4 / np.e**3, abs=0.02)
    assert image.settings["wavelet"].value[2] == pytest.approx(qd.ricker(15).band()[1], rel=0.1)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("unit", [1, 1e-5])
def test_the_flat_wavelet_covers_the_band_and_no_more(seed, unit):
    """Band-passed reflections in white noise, with dead and loud traces; in seconds, and at megahertz."""
    random = np.random.default_rng(seed)
    low, high = random.uniform(6, 15), random.uniform(40, 80)
    f = np.fft.rfftfreq(1000, 0.002)
    band = np.interp(f, [0.7 * low, low, high, 1.1 * high], [0, 1, 1, 0])
    signal = np.fft.irfft(np.fft.rfft(random.standard_normal((60, 1000))) * band)
    shot = signal + 0.3 * signal.std() * random.standard_normal(signal.shape)
    shot[7], shot[9, 500] = 0, 1e4
    survey = qd.Survey([[0, 0]], RECEIVERS, None, 1.998 * unit, 0.002 * unit)
    wavelet = with_wavelet(qd.Data(survey, [shot]), qd.Model(2000.0, 2 * unit, shape=(9, 9))).survey.wavelet
    inside = wavelet.spectrum(np.linspace(1.3 * low, 0.95 * high) / unit)
    assert inside.real.min() > 0.9 * np.abs(inside).max()
    assert wavelet.band()[1] < 1.55 * high / unit


def test_a_band_that_the_grid_cannot_carry_is_cut_with_one_warning():
    data = qd.Data(ZERO_PHASE.replace(wavelet=None), [traces()])
    with pytest.warns(qd.QdevitoWarning, match="the grid carries only") as caught:
        qd.generate("acoustic", coarse := qd.Model(2000.0, 25.0, shape=(25, 20)), with_wavelet(data, coarse).survey)
    assert len(caught) == 1


def test_empty_data_give_no_wavelet():
    with pytest.raises(qd.InputError, match="no band"):
        migrate(qd.Data(ZERO_PHASE.replace(wavelet=None), [0 * traces()]), SMOOTH)


@pytest.mark.slow
def test_a_job_with_an_ormsby_wavelet_and_then_with_none(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    job = write_job(tmp_path)
    common = settings("physics.equation=acoustic", "model.q=inf", "run.workers=1")
    qdevito("model", job, "-o", "shots.segy", *common, *settings("survey.wavelet={corners = [4, 12, 30, 45]}"))
    (tmp_path / "picks.csv").write_text("time,velocity\n1,2000")
    bare = settings("survey.wavelet=", "survey.data=shots.segy", "migrate.mute.delay=0.09", "model.shape=[60, 40]")
    bare += settings('model.velocity={file = "picks.csv", kind = "rms"}')
    assert "flat, zero-phase" in qdevito("check", job, *common, *bare).out
    assert "arning" not in qdevito("migrate", job, "-o", "image.npy", *common, *bare).err
    assert depth(np.load("image.npy")) in (240, 250)
    corners = json.loads((tmp_path / "image.npy.json").read_text())["settings"]["wavelet"]["value"]
    # The mute cuts through the far reflections, which widens their band a little.
    assert 43 < corners[2] < 54
    assert (
        "survey.wavelet is missing" in qdevito("model", job, "-o", "a.segy", *settings("survey.wavelet="), status=2).err
    )
