"""How an image differs from a reference. Both are arrays of one shape, with depth last."""

import numpy as np
from scipy.signal import resample

_FINER = 32


def misfit(image, reference):
    """The relative L2 distance."""
    return float(np.linalg.norm(image - reference) / np.linalg.norm(reference))


def rms_ratio(image, reference):
    return float(np.linalg.norm(image) / np.linalg.norm(reference))


def correlation(image, reference):
    return float(np.vdot(image / np.linalg.norm(image), reference / np.linalg.norm(reference)))


def lag(image, reference, spacing, max_lag=60.0):
    """By how much (m, up to `max_lag`) the image lies deeper than the reference."""
    size = 2 * image.shape[-1]
    cross = (_spectra(image, size) * _spectra(reference, size).conj()).sum(axis=0)
    lags = np.fft.fftfreq(size * _FINER) * size * spacing
    return float(lags[np.where(np.abs(lags) <= max_lag, np.fft.irfft(cross, size * _FINER), -np.inf).argmax()])


def peak(trace, spacing):
    """The depth (m, from the first sample) and the value of a trace's highest peak, between its samples."""
    fine = resample(trace, _FINER * len(trace))
    return float(fine.argmax() * spacing / _FINER), float(fine.max())


def centroid(image, spacing):
    """The mean vertical wavenumber (cycles/km), weighted by power."""
    size = 2 * image.shape[-1]
    power = (np.abs(_spectra(image, size)) ** 2).sum(axis=0)
    return float(1000 * np.average(np.fft.rfftfreq(size, spacing), weights=power))


def listed(values, form):
    """A dict of numbers as one line."""
    return ", ".join(f"{name} {value:{form}}" for name, value in values.items())


def _spectra(image, size):
    traces = np.asarray(image, np.float64).reshape(-1, image.shape[-1])
    return np.fft.rfft(traces * np.hanning(traces.shape[1]) ** 0.5, size)
