"""Plane waves at normal incidence on flat beds of constant Q, by propagator matrices, with all their multiples."""

import numpy as np

import qdevito as qd


def plane_waves(velocity, inverse_q, thickness, wavelet, duration, sample_interval):
    """The reflected pressure at the top, and the whole pressure at the top of each bed (beds, samples)."""
    samples = round(duration / sample_interval) + 1
    size = 4 * samples
    frequency = np.fft.rfftfreq(size, sample_interval)[1:]
    gamma = np.arctan(inverse_q)[:, None] / np.pi
    # Kjartansson's law, and Gardner's density.
    speed = velocity[:, None] * np.cos(np.pi * gamma / 2) * (1j * frequency / wavelet.peak_frequency) ** gamma
    impedance, delay = speed * velocity[:, None] ** 0.25, np.exp(-2j * np.pi * frequency * thickness / speed)
    contrast = np.diff(impedance, axis=0) / (impedance[1:] + impedance[:-1])
    ratio = np.zeros_like(speed)
    for bed in range(len(velocity) - 2, -1, -1):
        ratio[bed] = delay[bed] ** 2 * (contrast[bed] + ratio[bed + 1]) / (1 + contrast[bed] * ratio[bed + 1])
    passed = delay[:-1] * (1 + contrast) / (1 + contrast * ratio[1:])
    down = np.cumprod([wavelet.spectrum(frequency), *passed], axis=0)

    def traces(spectra):
        return np.fft.irfft(np.insert(spectra, 0, 0, axis=-1), size)[..., :samples] / sample_interval

    return traces(down[0] * ratio[0]), traces(down * (1 + ratio))


def random_beds(seed, count=600, roughness=0.03):
    """Velocities (m/s) that grow with depth, and change by about `roughness` from bed to bed."""
    noise = np.random.default_rng(seed).standard_normal(count + 1)
    return np.linspace(2000, 3000, count) * (1 + roughness * (noise[1:] + noise[:-1]) / 2)


def smooth_model(velocity, thickness):
    """A model 400 m wide, with the beds' velocities on a line."""
    trend = np.polyval(np.polyfit(np.arange(velocity.size), velocity, 1), np.arange(velocity.size))
    return qd.Model(np.tile(trend, (5, 1)), (100, thickness))
