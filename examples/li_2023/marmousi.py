"""Li et al. (2023), rows 4, 5 and 8: explicitly stabilised Q-RTM of Marmousi, with Taylor's scheme and average γ.

p_tt / c² = ∇²p + dispersion − loss, with each wavenumber damped at the rate σ k⁶

python examples/li_2023/marmousi.py [--size large]      25 s on one core; large 35 minutes; published, hours
"""

import sys
import time
from pathlib import Path

import numpy as np

import qdevito as qd

sys.path.insert(0, str(Path(__file__).parents[1]))
from experiment import Experiment
from image_measures import centroid, listed, misfit
from marmousi_with_q import empirical_q, marmousi, smoothed

run = Experiment(__doc__)
shape, shots, duration = run.pick(((120, 60), 2, 0.8), ((400, 200), 8, 2.5), ((400, 200), 40, 2.5))
max_gain = run.pick(35.0, 60.0)
run.setup(
    f"Marmousi squeezed into {shape[0]} × {shape[1]} cells of 10 m, {shots} shots of 25 Hz (published: 400 × 200, 40 "
    "shots), with spectral derivatives. Our choices: Q = 7 v^2.2 with v in km/s, and σ referred to the frequency at "
    f"which a strength of 0.5 allows a gain of {max_gain:g} dB. Measures are of the lower half."
)
velocity = marmousi(shape)
earth = qd.Model(velocity, 10.0, q=empirical_q(smoothed(velocity, 2)) / 2)
smooth, width = earth.replace(velocity=smoothed(velocity, 3)), earth.grid.axes[0][-1]
sources = [[x, 20.0] for x in (np.arange(shots) + 0.5) * width / shots]
survey = qd.Survey(sources, [[x, 20.0] for x in earth.grid.axes[0][::2]], qd.ricker(25.0), duration, 0.002)
spectral = {"space_order": "spectral", "boundary_width": run.pick(20, 30, 40)}
fine = qd.Numerics(**spectral)
lossless = qd.generate("acoustic", earth.replace(q=None), survey, numerics=fine, resources=run.resources).forward()
lossy = qd.generate("fractional", earth, survey, numerics=fine, resources=run.resources).forward()


def migrate(data, expansion="taylor", tolerance=None, **options):
    numerics = qd.Numerics(expansion=expansion, expansion_tolerance=tolerance, **spectral)
    return qd.migrate(data, smooth, mute=qd.Mute(1500.0, 0.12), numerics=numerics, resources=run.resources, **options)


deep = np.s_[shape[0] // 8 : -shape[0] // 8, shape[1] // 2 : -3]
reference = migrate(lossless, compensate=False).values
# The paper gives no reference frequency. One that spares the whole band lets noise swamp the image of a 2.5 s record.
taylor = migrate(lossy, stabiliser=qd.Explicit(), max_gain=max_gain)
frequency = taylor.settings["frequency"].value
images = {
    "uncompensated": migrate(lossy, compensate=False).values,
    "average γ": migrate(lossy, "average", stabiliser=qd.Explicit(frequency)).values,
    "Taylor": taylor.values,
}
run.figure("schemes", qd.plot.comparison({"reference": reference} | images, earth.grid.axes, deep, clip=97))
distance = {name: misfit(image[deep], reference[deep]) for name, image in images.items()}
converged = migrate(lossy, "low-rank", 0.001, stabiliser=qd.Explicit(frequency)).values
apart = {name: misfit(images[name][deep], converged[deep]) for name in ("average γ", "Taylor")}
run.claim(
    "Li 4",
    "The misfit is least for Taylor, then average γ, then no compensation.",
    f"{listed(distance, '.3f')}; against the low-rank image, which stands for pointwise: {listed(apart, '.3f')}",
    distance["Taylor"] + 0.002 < distance["average γ"] < distance["uncompensated"],
)
columns = np.s_[[3 * shape[0] // 8, 7 * shape[0] // 8], deep[1]]
mean = {name: centroid(image[columns], 10.0) for name, image in ({"reference": reference} | images).items()}
lost = mean["reference"] - mean["uncompensated"]
run.claim(
    "Li 4",
    "Both schemes restore the high vertical wavenumbers.",
    f"centroid (cycles/km): {listed(mean, '.2f')}",
    max(abs(mean[name] - mean["reference"]) for name in ("average γ", "Taylor")) < lost / 2,
)

strengths = {
    strength: taylor.values if strength == 0.5 else migrate(lossy, stabiliser=qd.Explicit(frequency, strength)).values
    for strength in (0.1, 0.5, 1, 10)
}
limit = np.percentile(np.abs(reference), 97)  # An unstable image must not set the shared scale.
clipped = {f"σ × {n}": image.clip(-limit, limit) for n, image in strengths.items()}
run.figure("strengths", qd.plot.images(clipped, earth.grid.axes))
by_strength = {f"n = {n}:": misfit(image[deep], reference[deep]) for n, image in strengths.items()}
centroids = {f"n = {n}:": centroid(image[deep], 10.0) for n, image in strengths.items()}
text = f"misfit at {listed(by_strength, '.3f')}"
run.claim("Li 5", "A strength of 0.1 is unstable.", text, by_strength["n = 0.1:"] > 1)
run.claim(
    "Li 5",
    "The spectral centroid falls as the strength rises.",
    f"cycles/km at {listed(centroids, '.2f')}",
    (np.diff([*centroids.values()]) < 0).all(),
)
run.claim(
    "Li 5",
    "The misfit is least at 0.5 or 1.",
    text,
    min(by_strength["n = 0.5:"], by_strength["n = 1:"]) < min(by_strength["n = 0.1:"], by_strength["n = 10:"]) - 0.001,
)


def step_seconds(expansion, duration):
    """The CPU time of one compensating step, once its loops are compiled."""
    short = survey.replace(sources=sources[:1], receivers=sources[:1], duration=duration)
    numerics, one_core = qd.Numerics(expansion=expansion, **spectral), qd.Resources(workers=1, threads=1)
    options = {"form": "compensating", "stabiliser": qd.Explicit(frequency), "numerics": numerics}
    operators = qd.generate("fractional", smooth, short, resources=one_core, **options)
    operators.forward()
    start = time.process_time()
    operators.forward()
    return (time.process_time() - start) / operators.settings["time_steps"].value


seconds = {expansion: step_seconds(expansion, duration / 2) for expansion in ("average", "taylor")}
cost = seconds["taylor"] / seconds["average"]
run.claim(
    "Li 8",
    "In 2D, Taylor costs 1.12 times as much as average γ.",
    f"{cost:.2f} times, on one CPU core",
    1.12 / 1.25 < cost < 1.12 * 1.25,
)
errors = {name: np.abs(images[name] - reference)[deep].mean() for name in ("average γ", "Taylor")}
gain = errors["average γ"] / errors["Taylor"]
run.claim(
    "Li 8",
    "The mean absolute error of average γ is 2.8 times Taylor's.",
    f"{gain:.2f} times",
    2.8 / 1.5 < gain < 2.8 * 1.5,
)
