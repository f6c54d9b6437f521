"""What the peers are given free of charge: our medium and source in their terms, and time dispersion removed.

The removal is that of Koene et al. (2018), which qdevito does inside its timed runs.
"""

import numpy as np


def spread(q):
    """√(τε/τσ) of the standard linear solid."""
    return np.sqrt(1 + 1 / q**2) + 1 / q


def relaxed_velocity(model):
    """The velocity at zero frequency, which both peers take."""
    return model.velocity * np.cos(np.arctan(1 / model.q) / 2) / np.sqrt(spread(model.q))


def source(case, time_step, steps, *, first_order=False, relaxing=True):
    """The source per unit volume at the steps, or its integral at the half steps for a `first_order` system.

    With `relaxing` it is filtered by the modulus, since a peer's source bypasses the memory variable.
    """
    simulated = np.fft.rfftfreq(4 * steps, time_step)[1:]
    true = np.sin(np.pi * simulated * time_step) / (np.pi * time_step)
    spectrum = case.survey.wavelet.spectrum(true) / (time_step * case.spacing ** len(case.source))
    if relaxing:
        a, x = spread(float(case.model.q[tuple(case.cells(case.source))])), 1j * true / case.frequency
        spectrum *= (1 + x * a) / (1 + x / a)
    if first_order:
        spectrum *= np.exp(1j * np.pi * simulated * time_step) / (2j * np.pi * true)
    samples = np.fft.irfft(np.append(0, spectrum))
    return (samples - samples[2 * steps])[:steps]


def record(case, traces, time_step):
    """`traces` (receivers, steps) on the survey's samples."""
    steps, survey = time_step * np.arange(traces.shape[1]), case.survey
    fade = np.sin(np.pi / 2 * np.clip((steps[-1] - steps) * case.frequency / 0.8, 0, 1)) ** 2
    true = np.fft.rfftfreq(2 * survey.samples, survey.sample_interval)
    true = true[true < 5 * case.frequency]
    simulated = np.arcsin(np.pi * true * time_step) / (np.pi * time_step)
    spectra = (traces * fade) @ np.exp(-2j * np.pi * np.outer(steps, simulated))
    return np.fft.irfft(spectra * time_step / survey.sample_interval, 2 * survey.samples)[:, : survey.samples]
