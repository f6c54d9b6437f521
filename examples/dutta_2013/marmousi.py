"""Dutta et al. (2013), experiment 2: least-squares RTM of lossy Marmousi data, with and without Q.

    min ½‖L m − d‖², where L is the Born operator of the staggered standard linear solid, or of the acoustic equation

python examples/dutta_2013/marmousi.py --size large      (on one core, quick: 25 s; large: 33 min; published: hours)
"""

import sys
from pathlib import Path

import numpy as np
from relaxed import solid
from scipy.ndimage import gaussian_filter, map_coordinates
from scipy.signal import resample

import qdevito as qd

sys.path.insert(0, str(Path(__file__).parents[1]))
from experiment import Experiment

experiment = Experiment(__doc__)
spacing, frequency, shots = experiment.pick((20, 9, 4), (8, 20, 20), (8, 20, 115))
(left, right), depth, duration = experiment.pick(((400, 2600), 1300, 1.5), ((0, 4600), 1500, 2.0))
experiment.setup(
    f"Marmousi shrunk to half its size, from x = {left} to {right} m, on cells of {spacing} m. Its velocity is the "
    "relaxed one, and Q is 20 where that lies from 2500 to 3000 m/s, with no loss elsewhere. "
    f"{shots} shots of a {frequency} Hz Ricker, receivers every 20 m, and 20 iterations of preconditioned steepest "
    "descent. The paper has 115 shots at 20 Hz over 4600 m, and states neither its grid nor its Q."
)

marmousi = qd.io.public_model("marmousi")
x, z = np.arange(left, right + 1, spacing), np.arange(0, depth, spacing)
coarse = gaussian_filter(1 / marmousi.velocity, spacing / np.array(marmousi.grid.spacing), mode="nearest")
places = np.meshgrid(2 * x / marmousi.grid.spacing[0], 2 * z / marmousi.grid.spacing[1], indexing="ij")
velocity = 1 / map_coordinates(coarse, places, order=1, mode="nearest")
smooth = 1 / gaussian_filter(1 / velocity, 50 / spacing, mode="nearest")
earth, model = (
    solid(v, spacing, np.where((v >= 2500) & (v <= 3000), 20, np.inf), frequency, origin=(left, 0))
    for v in (velocity, smooth)
)

sources = [[place, 20] for place in np.linspace(left, right, 2 * shots + 1)[1::2]]
survey = qd.Survey(sources, [[place, 20] for place in range(left, right, 20)], qd.ricker(frequency), duration, 0.008)
data = qd.generate("sls_staggered", earth, survey, resources=experiment.resources).forward()

options = {"method": "lsrtm", "mute": qd.Mute(1500, 2 / frequency), "resources": experiment.resources}
methods = {"Acoustic": ("acoustic", model.replace(velocity=smooth, q=None)), "SLS": ("sls_staggered", model)}
history = {name: [] for name in methods}
for name, (equation, medium) in methods.items():
    qd.migrate(data, medium, equation=equation, optimiser="steepest-descent", callback=history[name].append, **options)
final = {name: images[-1] for name, images in history.items()}

truth = 2 * (velocity - smooth) / smooth
# The first iteration is the preconditioned RTM image.
panels = {f"{name} {kind}": images[n] for kind, n in (("RTM", 0), ("LSRTM", -1)) for name, images in history.items()}
experiment.figure("images", qd.plot.images(panels, model.grid.axes, label="2 δv/v"))
properties = {"Velocity (m/s)": velocity, "1/Q": earth.inverse_q, "2 δv/v": truth}
experiment.figure("model", qd.plot.model(properties, model.grid.axes, sources=survey.sources))
experiment.figure("convergence", qd.plot.convergence({name: image.objective for name, image in final.items()}))

# Zones by the loss on the way down, away from the edges and the sources.
loss = np.cumsum(earth.inverse_q / velocity, axis=1)
inside = ((x >= left + 300) & (x <= right - 300))[:, None] & (z >= 100) & (z <= depth - 100)
shallow, deep = inside & (loss == 0), inside & (loss > 0.5 * np.median(loss[:, -1]))


def correlation(first, second, zone):
    return np.corrcoef(np.asarray(first)[zone], np.asarray(second)[zone])[0, 1]


def balance(image):
    """The fraction of the true amplitude that is recovered beneath the low-Q layers, over that above them."""
    return np.divide(*(image.values[zone].std() / truth[zone].std() for zone in (deep, shallow)))


def depth_error(image):
    """The mean size (m) of the shift that best aligns each 200 m of the deep zone with the truth."""
    fine, lags = resample(image.values, 20 * z.size, axis=1), np.arange(-40 * 20 // spacing, 40 * 20 // spacing + 1)
    match = np.array([(np.roll(fine, -lag, axis=1)[:, ::20] * truth * deep).sum(axis=1) for lag in lags])
    strips = np.add.reduceat(match, np.arange(0, x.size, 200 // spacing), axis=1)
    return np.abs(lags[strips.argmax(axis=0)][strips.any(axis=0)]).mean() * spacing / 20


def claim(published, quantity, measure, better):
    without, with_q = map(measure, final.values())
    measured = f"{quantity} is {with_q:.3g} with SLS, and {without:.3g} acoustically."
    experiment.claim("Dutta 2", published, measured, better(with_q, without))


falls = sum((np.diff(image.objective) < 0).sum() for image in final.values())
experiment.claim("Dutta 2", "The misfit never rises.", f"It falls in {falls} of the 2 × 20 iterations.", falls == 40)
claim("SLS LSRTM ends with the lower data misfit.", "The last misfit", lambda image: image.objective[-1], np.less)
claim(
    "Beneath the low-Q layers it is closer to the true reflectivity.",
    "Their correlation",
    lambda image: correlation(image, truth, deep),
    np.greater,
)
agreement = correlation(*final.values(), shallow)
experiment.claim("Dutta 2", "The shallow images agree.", f"They correlate at {agreement:.3f}.", agreement > 0.9)
claim(
    "The amplitudes of SLS LSRTM are better balanced.",
    "The fraction of the true amplitude recovered beneath the low-Q layers, over that above them,",
    balance,
    lambda ours, theirs: abs(np.log(ours)) < abs(np.log(theirs)),
)
claim("Its depth errors are smaller.", "The mean error (m)", depth_error, np.less)
