"""ρ of one trace: a flat reflector at 500 m under Q = 50, imaged with a 25 Hz Ricker wavelet in both fields."""

import numpy as np
import pytest
from oracles import futterman

from qdevito.inversion.image.spectra import Spectra, image_times, tapers

DEPTHS = 5.0 * np.arange(201)


def image(q):
    frequencies = np.arange(0.25, 90, 0.25)
    true, used = (futterman(2000, each, 25)(2 * np.pi * frequencies) for each in (50, q))
    wavelet = frequencies**2 * np.exp(-((frequencies / 25) ** 2))
    return np.real(np.exp(2j * (np.outer(DEPTHS, used) - 500 * true)) @ wavelet**2)[None, None]


def rho(q, length=500.0, flat=0.5):
    times = image_times(np.full((1, len(DEPTHS)), 2000.0), 1.0, 5.0, np.zeros(1))
    spectra = Spectra(times, tapers(DEPTHS, np.array([500.0]), length, flat), np.linspace(10, 40, 16), (1,))
    log_ratio = np.log(spectra.power(image(q)) / spectra.power(image(50))).ravel() / 2
    return 2000 / 4 * spectra.regression @ log_ratio


def test_rho_follows_the_error_in_q():
    assert [rho(q) for q in (np.inf, 100, 50, 25)] == pytest.approx([-5.02, -2.53, 0, 5.17], abs=0.05)


def test_short_hann_windows_bias_it_low():
    assert [rho(np.inf, length, 0.0) for length in (200, 300, 500)] == pytest.approx([-4.24, -4.64, -4.88], abs=0.05)
