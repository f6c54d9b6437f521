"""Shen (2016), E8: a Q = 50 zone beside a steep salt flank, by one-way and by two-way Q analysis.

    ∇J = (∂I/∂q)ᵀ ∂J/∂I, with the image I from split-step or from reverse-time migration

    python examples/shen_2016/salt_flank.py [--size large]

On one core it takes about 35 s, and 14 minutes at the published size.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from experiment import Experiment
from stand_ins import describe, mesh, q_figure, shoot, smoothed, t_star

import qdevito as qd

run = Experiment(__doc__)
step, iterations = run.pick((25.0, 2), (12.5, 20))
x, z = mesh((3000, 1400), step)
flank = 2650 - 0.27 * (z - 300)
salt = (z > 300) & (x > flank)
zone = (z > 300) & (z < 850) & (x > flank - 1100) & ~salt
true = qd.Model(
    np.where(salt, 3400.0, 2000.0 + 200 * np.digitize(z, [950, 1100, 1280])), step, q=np.where(zone, 50.0, 5000.0)
)
data, common = shoot(true, 12 * step, 200 / step, 1.9, run.resources)
true = smoothed(true, step)
run.setup(
    f"For the salt of the BP 2004 model, a fast body with a 75° flank beside a Q = 50 zone: {describe(true, data)}."
)

options = {"reference_x": 700, "mask": ~salt, "weights": ~salt, "iterations": iterations, **common}
models = {
    name: qd.invert(data, true.replace(q=5000.0), method=method, **options).model
    for name, method in (("One-way", "one-way"), ("Two-way", "rtm"))
}
columns = (x[:, 0] > 1550) & (x[:, 0] < 2450)
one, two = (t_star(model, 5000, 1100)[columns].sum() / t_star(true, 5000)[columns].sum() for model in models.values())
run.claim(
    "E8",
    "Two-way analysis recovers more of the zone's t* than one-way",
    f"{two:.0%} against {one:.0%}",
    abs(two - 1) < abs(one - 1),
)
run.claim(
    "E8", "Both find the zone: its t* within half", f"{two:.0%} and {one:.0%}", max(abs(one - 1), abs(two - 1)) < 0.5
)
one, two = (50 * model.inverse_q[zone & (x > flank - 100)].mean() for model in models.values())
run.claim(
    "E8",
    "Both fail right at the flank",
    f"within 100 m of it, {two:.0%} and {one:.0%} of the true 1/Q",
    max(one, two) < 0.5,
)
run.figure("q", q_figure({"True": true} | models))
