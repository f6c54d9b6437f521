"""The Q trend against plane waves in thin beds, from propagator matrices."""

import csv
import json
from functools import cache

import numpy as np
import pytest
from command_line import qdevito
from scipy.io import loadmat
from thin_beds import plane_waves, random_beds, smooth_model

import qdevito as qd

WAVELET, BED = qd.ricker(30), 5.0
LINE = qd.Survey([[200, 0]], [[x, 0] for x in np.linspace(190, 210, 60)], WAVELET, 2.4, 0.004)
WELL = LINE.replace(receivers=[[200, z] for z in 20.0 * np.arange(150)])
pytestmark = pytest.mark.filterwarnings("ignore:.*cannot tell loss from geology")


@cache
def earth(seed, inverse_q, body=0.0):
    velocity, depth = random_beds(seed), BED * np.arange(600)
    reflected, levels = plane_waves(velocity, inverse_q + body * (abs(depth - 1250) < 250), BED, WAVELET, 2.4, 0.004)
    return smooth_model(velocity, BED), np.tile(reflected, (60, 1)), levels[::4]


def noisy(survey, traces):
    return qd.Data(survey, [traces + 0.1 * traces.std() * np.random.default_rng(0).standard_normal(traces.shape)])


@pytest.mark.parametrize(("seed", "inverse_q"), [(21, 0.0), (22, 0.01), (23, 0.025)])
def test_surface_shots_and_a_vsp_find_a_uniform_q(seed, inverse_q):
    model, reflected, levels = earth(seed, inverse_q)
    surface, vsp = qd.q_trend(noisy(LINE, reflected), model), qd.q_trend(noisy(WELL, levels), model)
    assert vsp.inverse_q == pytest.approx([inverse_q], abs=0.001)
    # One column of thin beds leaves this much scatter on the surface.
    assert surface.low < inverse_q < surface.high < surface.low + 0.024


def test_a_vsp_finds_a_lossy_layer():
    model, _, levels = earth(24, 0.008, 0.032)
    result = qd.q_trend(noisy(WELL, levels), model)
    found = result.model.inverse_q[0]
    assert [found[100], found[250], found[450]] == pytest.approx([0.008, 0.04, 0.008], rel=0.15)


def test_no_loss_is_warned_of():
    model, reflected, _ = earth(21, 0.0)
    with pytest.warns(qd.QdevitoWarning, match="cannot tell loss from geology"):
        qd.q_trend(noisy(LINE, reflected), model)


def test_a_gain_the_unit_and_the_scale_of_the_survey_change_nothing():
    model, reflected, _ = earth(22, 0.01)
    data = noisy(LINE, reflected)
    expected = qd.q_trend(data, model).inverse_q
    gained = qd.Data(LINE, [1e-20 * data[0].traces * (1 + LINE.times) ** 2])
    assert qd.q_trend(gained, model, window=0.25).inverse_q == pytest.approx(
        qd.q_trend(data, model, window=0.25).inverse_q, abs=1e-3
    )
    tiny = qd.Survey(1e-5 * LINE.sources, 1e-5 * LINE.receivers[0], None, 2.4e-5, 4e-8)
    small = model.replace(spacing=1e-5 * np.array(model.grid.spacing))
    assert qd.q_trend(qd.Data(tiny, data.traces), small).inverse_q == pytest.approx(expected, rel=0.02)


def test_the_sea_stays_lossless():
    velocity = np.where(np.arange(600) < 60, 1500, random_beds(25))
    reflected, _ = plane_waves(velocity, 0.02 * (velocity > 1500), BED, WAVELET, 2.4, 0.004)
    result = qd.q_trend(noisy(LINE, np.tile(reflected, (60, 1))), qd.Model(np.tile(velocity, (5, 1)), (100, BED)))
    assert result.model.q[:, :60].min() == 1e5
    assert result.low < 0.02 < result.high
    assert result.model.q[:, 60:].max() < 100


def test_too_little_time_band_or_signal_is_refused():
    model, reflected, levels = earth(22, 0.01)
    frequencies = np.fft.rfftfreq(LINE.samples, 0.004)
    narrow = np.fft.irfft(np.fft.rfft(reflected) * np.exp(-(((frequencies - 40) / 3) ** 2)), LINE.samples)
    short = LINE.replace(duration=0.5)
    for data, message in [
        (qd.Data(short, [reflected[:, : short.samples]]), "where the record ends"),
        (noisy(LINE, narrow), "needs an octave"),
        (qd.Data(LINE, [np.random.default_rng(1).standard_normal(reflected.shape)]), "needs an octave"),
        (qd.Data(LINE, [0 * reflected]), "hold nothing"),
        (qd.Data(WELL.replace(receivers=WELL.receivers[0][:5]), [levels[:5]]), "4 levels or more"),
    ]:
        with pytest.raises(qd.InputError, match=message):
            qd.q_trend(data, model)
    with pytest.raises(qd.InputError, match=r"band = \[50, 20\]"):
        qd.q_trend(noisy(LINE, reflected), model, band=[50, 20])


@pytest.mark.slow
def test_loss_imposed_on_the_east_texas_line_comes_back(public_data):
    stored = loadmat(public_data / "east_texas/Book_Seismic_Data.mat", squeeze_me=True)
    sources, groups = (0.3048 * stored["H"][key].astype(float).reshape(18, 33) for key in ("sx", "gx"))
    survey = qd.Survey([[x, 0] for x in sources[:, 0]], [[[x, 0] for x in row] for row in groups], None, 3.0, 0.002)
    model = qd.Model(np.tile(1900 + 11.0 * np.arange(230), (200, 1)), 20.0, origin=(-500, 0))
    exponents = survey.times[:, None] * np.fft.rfftfreq(4096, 0.002)

    def estimate(imposed):
        responses = np.fft.irfft(np.exp(-np.pi * exponents * (imposed + 2j)))[:, : survey.samples]
        data = qd.Data(survey, list((stored["D"].T @ responses).reshape(18, 33, -1)))
        return qd.q_trend(data, model, mute=qd.Mute(1800, 0.2)).inverse_q.item()

    assert estimate(0.01) - estimate(0) == pytest.approx(0.01, rel=0.1)


def test_the_command_writes_a_grid_that_the_same_job_then_reads(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model, reflected, _ = earth(23, 0.025)
    data = noisy(LINE, reflected)
    qd.io.write_shots("shots.segy", LINE, data.traces)
    np.save("v.npy", model.velocity)
    tmp_path.joinpath("job.toml").write_text(
        '[model]\nvelocity = "v.npy"\nq = "trend/q.npy"\nspacing = [100.0, 5.0]\n'
        '[survey]\ndata = "shots.segy"\n[q_trend]\nlayering = 0.002\n'
    )
    assert " m, Q is " in qdevito("q-trend", "job.toml", "-o", "trend").out
    expected = qd.q_trend(data, model, layering=0.002)
    read = qd.io.read_model("v.npy", q="trend/q.npy", spacing=(100, 5))
    np.testing.assert_allclose(read.q, expected.model.q, rtol=1e-3)
    (row,) = csv.DictReader(tmp_path.joinpath("trend/trend.csv").read_text().splitlines())
    assert float(row["q_low"]) < 40 < float(row["q_high"])
    assert float(row["inverse_q_low"]) == pytest.approx(expected.low.item(), rel=1e-3)
    assert json.loads(tmp_path.joinpath("trend/run.json").read_text())["command"] == "q-trend"
    assert (tmp_path / "trend/trend.png").exists()
