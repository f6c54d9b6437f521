"""Building and judging the stand-ins for Shen's models.

Shots come from a two-way equation with relaxation mechanisms, so no inversion meets its own operator or Q law.
"""

import numpy as np
from scipy.ndimage import gaussian_filter

import qdevito as qd


def mesh(extent, step):
    return np.meshgrid(*(np.arange(0, length + 1, step) for length in extent), indexing="ij")


def blob(coordinates, centre, radii, power=2):
    distance = np.sqrt(sum(((axis - c) / r) ** 2 for axis, c, r in zip(coordinates, centre, radii, strict=True)))
    return np.exp(-(distance**power) / 2)


def beds(depth, tops, step):
    """Thin beds at `tops` (m), which reflect without changing the smooth velocity.

    They are band-limited: the staircase of a dipping bed would tilt its spectrum from place to place, as Q does.
    """
    cells = (depth[..., None] - np.array(tops)) / step
    return np.sum(np.sinc(cells) * np.exp(-((cells / 4) ** 2)), axis=-1)


def shoot(model, shot_spacing, frequency, duration, resources):
    """Shots into a fixed spread along the top of a 2D model, and the options with which to migrate them."""
    x, depth = model.grid.axes[0], model.grid.spacing[1]
    sources = [[position, depth] for position in np.arange(shot_spacing / 2, x[-1], shot_spacing)]
    survey = qd.Survey(sources, [[position, depth] for position in x], qd.ricker(frequency), duration, 0.1 / frequency)
    data = qd.generate("gsls", model, survey, resources=resources).forward()
    return data, {"mute": qd.Mute(float(model.velocity[:, 1].min()), 3.2 / frequency), "resources": resources}


def describe(model, data):
    survey, shape = data.survey, " × ".join(map(str, model.grid.shape))
    shots = f"{len(survey)} shots, {survey.wavelet.peak_frequency:g} Hz Ricker"
    return f"{shape} cells of {model.grid.spacing[0]:g} m, {shots}"


def smoothed(model, length=40.0):
    slowness = gaussian_filter(1 / model.velocity, length / model.grid.spacing[0], mode="nearest")
    return model.replace(velocity=1 / slowness)


def t_star(model, background, depth=np.inf):
    """The one-way t* (s) down each column to `depth`, over that of the `background` Q."""
    excess = (model.inverse_q - 1 / background) / model.velocity * (model.grid.axes[-1] <= depth)
    return excess.sum(axis=-1) * model.grid.spacing[-1]


def recovery(found, true, background, span=(-np.inf, np.inf), depth=np.inf):
    """For the body within the `span` of x: the fraction of its vertical t* that is found, and its lateral error (m)."""
    x = true.grid.axes[0]
    profiles = [t_star(model, background, depth) * ((x >= span[0]) & (x <= span[1])) for model in (found, true)]
    centres = [np.average(x, weights=np.maximum(profile - 0.3 * profile.max(), 0) + 1e-30) for profile in profiles]
    column = np.abs(x - centres[1]).argmin()
    return float(profiles[0][column] / profiles[1][column]), float(abs(centres[0] - centres[1]))


def distance(values, reference):
    return float(np.linalg.norm(values - reference) / np.linalg.norm(reference))


def residual(attenuation, x, angles=(0,)):
    """The mean t* (ms) that an attenuation map shows at `x` (m) and those `angles`."""
    chosen = np.isin(attenuation.angles, angles), np.abs(attenuation.grid.axes[0] - x).argmin()
    return 1000 * float(np.average(attenuation.t_star[chosen], weights=attenuation.weights[chosen] + 1e-30))


def centroid(traces, step):
    """The centroid (cycles/km) of the power spectrum of image traces."""
    power = (np.abs(np.fft.rfft(traces * np.hanning(traces.shape[-1]))) ** 2).sum(axis=0)
    return float(np.average(1000 * np.fft.rfftfreq(traces.shape[-1], step), weights=power))


def q_figure(models):
    """1/Q of several models, by name, on one scale."""
    panels = {name: model.inverse_q for name, model in models.items()}
    return qd.plot.images(panels, next(iter(models.values())).grid.axes, label="1/Q", style="sequential")


def semblance(data, model, options):
    """The RMS subsurface half-offset (m) of the lower two thirds of the image: least where its gathers are flat."""
    gathers = qd.offset_gathers(data, model, **as_published(model), **options)
    energy = np.sum(gathers.values[..., model.grid.shape[-1] // 3 :] ** 2, axis=tuple(range(1, gathers.values.ndim)))
    return float(np.sqrt(np.average(gathers.axis**2, weights=energy)))


def as_published(model):
    """The gain limit of the thesis, which is the same at every depth, if `model` has a loss to undo."""
    return {"gain_limit": "record"} if model.lossy else {}


def migrate(data, model, options):
    return qd.migrate(data, model, method="one-way", **as_published(model), **options)


def misfit_left(data, found, start, true, options):
    """The fraction that is left of the starting image's distance from the true-Q image."""
    images = [migrate(data, model, options).values for model in (found, start, true)]
    return distance(images[0], images[2]) / distance(images[1], images[2])


def with_noise(data, mute, level):
    """White noise added, at `level` times the RMS of the muted data."""
    gather, random = data[len(data) // 2], np.random.default_rng(0)
    size = level * np.std(gather.traces * mute.weights(gather.offsets, gather.times))
    return qd.Data(data.survey, [traces + size * random.normal(size=traces.shape) for traces in data.traces])


def levelled(objective):
    """The iteration by which the objective has made 95 % of its fall."""
    fall = objective[0] - np.array(objective)
    return int(np.argmax(fall >= 0.95 * fall[-1]))
