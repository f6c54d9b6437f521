"""Q analysis with default settings: a smooth Q = 20 body is found, and none where there is none. Not in the thesis.

    J = ½ Σ W ρ²

    python examples/shen_2016/smooth_body.py [--size large]

On one core it takes about 20 s, and 2 minutes at the published size.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from experiment import Experiment
from stand_ins import blob, describe, mesh, misfit_left, q_figure, recovery, shoot, smoothed, t_star, with_noise

import qdevito as qd

run = Experiment(__doc__)
step = run.pick(20.0, 10.0)
x, z = coordinates = mesh((3000, 1200), step)
clear = qd.Model(2000.0 + 200 * np.digitize(z, [700, 880, 1060]), step, q=1000.0)
true = clear.replace(q=1 / (0.001 + 0.049 * blob(coordinates, (1800, 350), (250, 110))))
data, common = shoot(true, 10.3 * step, 200 / step, 1.6, run.resources)
start, true = smoothed(clear), smoothed(true)
run.setup(f"A smooth body with Q = 20 at its heart above three reflectors, from Q = 1000: {describe(true, data)}.")

result = qd.invert(data, start, reference_x=700, **common)
fraction, error = recovery(result.model, true, 1000)
run.claim(
    "Defaults", "The vertical t* through the body comes within 25 %", f"{fraction:.0%} of it", abs(fraction - 1) < 0.25
)
run.claim("Defaults", "Its lateral centre comes within a wavelength", f"{error:.0f} m off", error < 10 * step)
left = misfit_left(data, result.model, start, true, common)
run.claim(
    "Defaults",
    "Half of the misfit to the true-Q image goes",
    f"{1 - left:.0%} goes in {len(result.objective) - 1} iterations",
    left < 0.5,
)
run.figure("q", q_figure({"True": true, "Estimated": result.model}))

data, _ = shoot(clear, 10.3 * step, 200 / step, 1.6, run.resources)
noisy = with_noise(data, common["mute"], 1.0)
for name, shots in (
    ("Data with no anomaly yield none", data),
    ("Nor do they under noise as strong as the echoes", noisy),
):
    lowest = qd.invert(shots, start, reference_x=700, **common).model.q.min()
    run.claim("Defaults", name, f"the lowest Q is {lowest:.0f}", lowest > 300)
forced = qd.invert(noisy, start, reference_x=700, tolerance=0, iterations=3, **common).model
fraction = t_star(forced, 1000).max() / t_star(true, 1000).max()
run.claim(
    "Defaults", "Forced to fit that noise, it finds under half of the body's t*", f"{fraction:.0%}", fraction < 0.5
)
