"""Li et al. (2023), rows 6 and 8: Taylor's scheme and average γ in 3D.

p_tt / c² = ∇²p + dispersion − loss, with each wavenumber damped at the rate σ k⁸

python examples/li_2023/overthrust_3d.py [--size large]      40 s on one core; large 9 minutes; published, weeks
"""

import sys
import time
from pathlib import Path

import numpy as np

import qdevito as qd

sys.path.insert(0, str(Path(__file__).parents[1]))
from experiment import Experiment
from image_measures import lag, listed, misfit
from marmousi_with_q import empirical_q, smoothed
from overthrust import overthrust

run = Experiment(__doc__)
shape, spacing, shots, duration = run.pick(
    ((40, 28, 40), 14.0, (1, 1), 0.5), ((116, 72, 84), 14.0, (1, 1), 0.9), ((550, 200, 150), 10.0, (27, 10), 2.0)
)
run.setup(
    f"The 2D overthrust section, sheared and folded along y into {' × '.join(map(str, shape))} cells of {spacing:g} m, "
    f"with {np.prod(shots)} of the 270 shots of 20 Hz (published: the 3D model, 550 × 200 × 150). Our choice: "
    "Q = 2 v^2.2 with v in km/s."
)
velocity = overthrust(shape, *run.pick((370, 470), (275, 565), (150, 650)))
earth = qd.Model(velocity, spacing, q=empirical_q(smoothed(velocity, 2)) / 7)
smooth, (x, y, _) = earth.replace(velocity=smoothed(velocity, 2.5)), earth.grid.axes
sources = [[(i + 0.5) * x[-1] / shots[0], (j + 0.5) * y[-1] / shots[1], 20.0] for i, j in np.ndindex(shots)]
survey = qd.Survey(sources, [[a, b, 20.0] for a in x[::2] for b in y[::2]], qd.ricker(20.0), duration, 0.004)
grid = {"boundary_width": run.pick(10, 10, 20), "aperture": 1500.0}
options = {"numerics": qd.Numerics(**grid), "resources": run.resources}
lossless = qd.generate("acoustic", earth.replace(q=None), survey, **options).forward()
lossy = qd.generate("fractional", earth, survey, **options).forward()

options["mute"] = qd.Mute(2300.0, 0.14)
reference = qd.migrate(lossless, smooth, compensate=False, **options).values
images, seconds = {"uncompensated": qd.migrate(lossy, smooth, compensate=False, **options).values}, {}
for name, expansion in (("average γ", "average"), ("Taylor", "taylor")):
    options["numerics"], start = qd.Numerics(expansion=expansion, **grid), time.process_time()
    images[name] = qd.migrate(lossy, smooth, stabiliser=qd.Explicit(order=8), gain_limit="record", **options).values
    seconds[name] = time.process_time() - start

centre = np.s_[shape[0] // 2, shape[1] // 2, shape[2] // 2 :]
lags = {name: lag(image[centre], reference[centre], spacing) for name, image in images.items()}
distance = {name: misfit(image[centre], reference[centre]) for name, image in images.items()}
run.figure("slices", qd.plot.images({"reference": reference} | images, earth.grid.axes))
run.claim(
    "Li 6",
    "The Taylor trace lags the reference less than that of average γ.",
    f"lag (m): {listed(lags, '.1f')}; misfit: {listed(distance, '.3f')}",
    abs(lags["Taylor"]) < abs(lags["average γ"]) - 0.5,
)
cost = seconds["Taylor"] / seconds["average γ"]
run.claim(
    "Li 8",
    "In 3D, Taylor costs 1.32 times as much as average γ.",
    f"{cost:.2f} times, in CPU time",
    1.32 / 1.25 < cost < 1.32 * 1.25,
)
