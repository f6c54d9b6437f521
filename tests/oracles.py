"""Closed-form traces in uniform media, which share no code with the package."""

import numpy as np
from scipy.special import hankel2


def ricker(times, frequency, delay):
    u = np.pi * frequency * (times - delay)
    return (1 - 2 * u**2) * np.exp(-(u**2))


def lossless(c0):
    return lambda omega: omega / c0 + 0j


def constant_q(c0, q, f0):
    """Kjartansson's (1979) wavenumber."""
    gamma = np.arctan(1 / q) / np.pi
    return lambda omega: omega / (c0 * np.cos(np.pi * gamma / 2) * (1j * omega / (2 * np.pi * f0)) ** gamma)


def standard_linear_solid(c0, q, f0):
    a = np.sqrt(1 + q**-2.0) + 1 / q
    relaxed = c0 * np.cos(np.arctan(1 / q) / 2) / np.sqrt(a)
    w0 = 2 * np.pi * f0
    return lambda omega: omega / (relaxed * np.sqrt((1 + 1j * omega * a / w0) / (1 + 1j * omega / (a * w0))))


def futterman(c0, q, f0):
    return lambda omega: omega / c0 * (1 - np.log(omega / (2 * np.pi * f0)) / (np.pi * q)) * (1 - 0.5j / q)


def fractional_laplacian(c0, q, f0):
    """The wavenumber of Zhu & Harris's (2014) equation, and the factor on its Green's function."""
    gamma = np.arctan(1 / q) / np.pi

    def sides(k, omega):
        power = (c0 * k / (2 * np.pi * f0)) ** (2 * gamma)
        return power * k**2 * np.cos(np.pi * gamma), 1j * omega * power * k * np.sin(np.pi * gamma) / c0

    def slope(k, omega):
        stiffness, loss = sides(k, omega)
        return ((2 + 2 * gamma) * stiffness + (1 + 2 * gamma) * loss) / k

    def wavenumber(omega):
        k = omega / c0 + 0j
        for _ in range(20):
            k -= (sum(sides(k, omega)) - (omega / (c0 * np.cos(np.pi * gamma / 2))) ** 2) / slope(k, omega)
        return k

    return wavenumber, lambda omega: 2 * wavenumber(omega) / slope(wavenumber(omega), omega)


def green(k, distance, ndim):
    return -0.25j * hankel2(0, k * distance) if ndim == 2 else np.exp(-1j * k * distance) / (4 * np.pi * distance)


def elastic_green(omega, offset, vp, vs, density):
    """The displacement (along, force along, ω) at `offset` from a line force in a 2D solid."""
    distance = np.linalg.norm(offset)
    identity = np.eye(2)[..., None]
    dyad = 2 * np.outer(offset, offset)[..., None] / distance**2 - identity
    p, s = ([hankel2(order, omega * distance / speed) / speed**2 for order in (0, 2)] for speed in (vp, vs))
    return -0.125j / density * (identity * (p[0] + s[0]) - dyad * (p[1] - s[1]))


def trace(response, times, frequency, delay):
    """The Ricker wavelet through the filter `response`(ω)."""
    interval, size = times[1] - times[0], 16 * times.size
    omega = 2 * np.pi * np.fft.rfftfreq(size, interval)
    spectrum = np.fft.rfft(ricker(interval * np.arange(size), frequency, delay))
    spectrum[0] = 0
    spectrum[1:] *= response(omega[1:])
    return np.fft.irfft(spectrum, size)[: times.size]


def point_source(wavenumber, source, receivers, times, frequency, delay, factor=np.ones_like):
    """Traces (receivers, samples) of a point source in an unbounded medium, through the filter `factor`(ω)."""
    distances = np.linalg.norm(np.asarray(receivers) - source, axis=1)
    return np.array(
        [
            trace(lambda w, r=r: factor(w) * green(wavenumber(w), r, len(source)), times, frequency, delay)
            for r in distances
        ]
    )


def misfit(values, reference):
    """Relative L2 distance."""
    return np.linalg.norm(np.ravel(values) - np.ravel(reference)) / np.linalg.norm(reference)
