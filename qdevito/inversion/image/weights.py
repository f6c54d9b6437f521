"""Weights on the image and on its windows. Without them, an empty window's log spectrum would count as much as any."""

import numpy as np
from scipy import ndimage

from qdevito.arrays import Array
from qdevito.imaging.gathers.angles import wavelength
from qdevito.inversion.image.layout import Layout, coverage
from qdevito.processing.tapers import ramp
from qdevito.seismic import Model, Survey


def edge_taper(x: Array, coverage: tuple[float, float], wavelength: float, margin: Array | float = 0.0) -> Array:
    """A rise from 0, at `margin` (m) inside the ends of the `coverage`, to 1 some wavelengths further in."""
    first, last = coverage
    return ramp(np.minimum(x - first, last - x) - margin, 0, min(3 * wavelength, (last - first) / 4) or 1)


def focusing_gain(model: Model, survey: Survey) -> Array:
    """A factor on the image that corrects for spreading, and hides the sources' footprints and the ends of the line."""
    grid, length = model.grid, wavelength(model, survey)
    below = grid.axes[-1] - survey.sources[:, -1].min()
    inside = edge_taper(grid.axes[0], coverage(survey), length).reshape(-1, *[1] * (grid.ndim - 1))
    return np.asarray(inside * ramp(below, length, 3 * length) * np.sqrt(np.abs(below)))


def balance(stack: Array, continuity: Array, layout: Layout) -> Array:
    """A smooth gain that gives continuous reflectors equal weight in a window, and noise none."""
    sigma = [layout.wavelength / step for step in layout.grid.spacing]
    coherence_weight = ndimage.gaussian_filter(ramp(continuity, 0.85, 0.95), np.divide(sigma, 3))
    envelope = np.sqrt(ndimage.gaussian_filter((coherence_weight * stack) ** 2, sigma))
    floor = 0.1 * envelope.max(axis=-1, keepdims=True) + 0.02 * envelope.max()
    return np.asarray(coherence_weight / (envelope + floor + np.finfo(float).tiny))


def signal_weight(power: Array, layout: Layout) -> Array:
    """For each window: whether it holds reflections, and lies within the angles and midpoints that were recorded."""
    amplitude = np.sqrt(power.sum(axis=0))
    live = ramp(amplitude / amplitude.max(), 0.1, 0.4)
    fraction = amplitude / np.maximum(amplitude.max(axis=0), np.finfo(float).tiny)
    # An angle that is illuminated along most of the line may be weak just where a body absorbs it.
    typical = ramp(np.median(fraction, axis=1, keepdims=True), 0.4, 0.7)
    illuminated = np.maximum(ramp(fraction, 0.4, 0.7), typical * ramp(fraction, 0.1, 0.3))
    # An angle needs a source and a receiver this far to each side.
    needed = np.abs(np.tan(np.radians(layout.angles)))[:, None, None] * (layout.centres - layout.grid.origin[-1])
    edge = edge_taper(layout.grid.axes[0][:, None], layout.coverage, layout.wavelength, needed)
    given = (layout.weights @ layout.tapers / layout.tapers.sum(axis=0)) ** 4
    return np.asarray(live * illuminated * given * (edge if layout.grid.ndim == 2 else edge[:, :, None]))


def centring_weight(gathers: Array, layout: Layout) -> Array:
    """For each window: whether its reflections lie in the flat part of its taper, whose ramps distort spectra."""
    # Every job's schema imports this module, and scipy.signal takes a second to load.
    from scipy.signal import hilbert

    energy = ndimage.uniform_filter1d(np.abs(hilbert(gathers)) ** 2, layout.traces[0], axis=1)
    return ramp(energy @ layout.tapers**3 / np.maximum(energy @ layout.tapers**2, np.finfo(float).tiny), 0.7, 0.95)


def linearity_weight(log_ratio: Array) -> Array:
    """For each window: how well a line fits its `log_ratio` (frequencies, windows…) of amplitudes."""
    line = np.linalg.qr(np.vander(np.arange(len(log_ratio)), 2))[0]
    scatter = np.mean((log_ratio - np.tensordot(line @ line.T, log_ratio, 1)) ** 2, axis=0)
    return np.asarray(1 / (1 + scatter / 0.3**2))
