"""Wavelets against their spectra in closed form."""

import numpy as np
import pytest

import qdevito as qd


@pytest.mark.parametrize("delay", [0, 0.013, 0.1])
def test_a_ricker_wavelet_is_whole_at_any_delay(delay):
    f = np.linspace(1, 60, 30)
    expected = 2 / np.sqrt(np.pi) * f**2 / 15**3 * np.exp(-((f / 15) ** 2) - 2j * np.pi * f * delay)
    wavelet = qd.ricker(15, delay)
    np.testing.assert_allclose(wavelet.spectrum(f), expected, atol=1e-8)
    assert wavelet.peak_frequency == 15


@pytest.mark.parametrize("corners", [[6, 10, 50, 65], [0, 8, 30, 33], [10, 20, 20, 40], [2e5, 4e5, 1e6, 2e6]])
def test_an_ormsby_wavelet_is_a_zero_phase_trapezoid(corners):
    wavelet, f = qd.ormsby(corners), np.linspace(0, 2 * corners[3], 400)
    height = 1 / (corners[3] + corners[2] - corners[1] - corners[0])
    # The taper rounds the corners, and at zero frequency two slopes meet.
    np.testing.assert_allclose(wavelet.spectrum(f) / height, np.interp(f, corners, [0, 1, 1, 0]), atol=0.07)
    assert wavelet.times[wavelet.samples.argmax()] == pytest.approx(0, abs=1e-12)
    assert wavelet.peak_frequency == pytest.approx((corners[1] + corners[2]) / 2, rel=0.04)
    delay = 3 / corners[3]
    shifted = wavelet.spectrum(f) * np.exp(-2j * np.pi * f * delay)
    np.testing.assert_allclose(qd.ormsby(corners, delay).spectrum(f), shifted, atol=1e-9 * height)


@pytest.mark.parametrize(
    ("corners", "message"),
    [([6, 10, 50], "four rising"), ([10, 6, 50, 65], "four rising"), ([6, 6.001, 50, 65], "so steep")],
)
def test_bad_corners_are_refused(corners, message):
    with pytest.raises(qd.InputError, match=message):
        qd.ormsby(corners)


@pytest.mark.parametrize(
    "wavelet", [qd.ricker(17, 0), qd.ormsby([6, 10, 50, 65]), qd.Wavelet([1, -2, 1], 0.002, -0.003)]
)
def test_a_file_keeps_negative_times(tmp_path, wavelet):
    qd.io.write_wavelet(tmp_path / "wavelet.csv", wavelet)
    read = qd.io.read_wavelet(tmp_path / "wavelet.csv")
    np.testing.assert_allclose(read.spectrum([8, 17, 40]), wavelet.spectrum([8, 17, 40]), rtol=1e-6)
    assert read.peak_frequency == wavelet.peak_frequency


def test_modelling_needs_a_wavelet():
    survey, model = qd.Survey([[50, 20]], [[90, 20]], None, 0.2, 0.004), qd.Model(2000.0, 10, shape=(20, 20))
    with pytest.raises(qd.InputError, match="no wavelet"):
        qd.generate("acoustic", model, survey.replace(sample_interval=0.002))
    with pytest.raises(qd.InputError, match="no wavelet"):
        qd.one_way_born(model, survey)
