"""Shen (2016), E17: velocity analysis and then prestack Q analysis in 3D, over two unequal bodies.

    J_v = −½ Σ I²,   J_Q = ½ Σ W ρ²

    python examples/shen_2016/north_sea_3d.py [--size large]

On one core it takes about 20 s, and a minute at the published size.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from experiment import Experiment
from stand_ins import blob, describe, distance, levelled, mesh, t_star

import qdevito as qd

run = Experiment(__doc__)
velocity_iterations, q_iterations = run.pick((1, 1), (8, 10))
GAS, CHANNEL = 480, 1620
x, y, z = coordinates = mesh((2100, 420, 750), 30.0)
gas, channel = (blob(coordinates, (centre, 210, 270), (150, 200, 90), 3) for centre in (GAS, CHANNEL))
true = qd.Model(2400 * (1 - 0.03 * (gas + channel)) + 300 * (z >= 570), 30.0, q=1 / (0.001 + gas / 20 + channel / 50))
sources = [[inline, line, 30.0] for inline in np.arange(90, 2100, 240) for line in (90.0, 330.0)]
receivers = np.column_stack([x[::2, ::2, 0].ravel(), y[::2, ::2, 0].ravel(), np.full(x[::2, ::2, 0].size, 30.0)])
survey, numerics = qd.Survey(sources, receivers, qd.ricker(10), 0.9, 0.01), qd.Numerics(boundary_width=8)
data = qd.generate("gsls", true, survey, numerics=numerics, resources=run.resources).forward()
run.setup(f"For the North Sea survey, two lines over slow gas (Q = 20) and a channel (Q = 50): {describe(true, data)}.")

common = {"mute": qd.Mute(2400, 0.29), "numerics": numerics, "resources": run.resources}
start = true.replace(velocity=2400.0, q=1000.0)
focusing = {"velocity_objective": "stack", "velocity_bounds": (2280, 2500), "iterations": velocity_iterations}
focused = qd.invert(data, start, target="velocity", **focusing, **common)
result = qd.invert(
    data, focused.model, reference_x=1050, prestack=True, max_angle=20, tolerance=0, iterations=q_iterations, **common
)

found, real = (
    1000 * np.interp([GAS, CHANNEL], x[:, 0, 0], t_star(model, 1000)[:, 7]) for model in (result.model, true)
)
run.claim(
    "E17",
    "The gas absorbs more than the channel",
    f"t* = {found[0]:.1f} and {found[1]:.1f} ms; the true values are {real[0]:.1f} and {real[1]:.1f} ms",
    found[0] > 1.5 * found[1] > 0,
)
delay = np.sum(1 / result.model.velocity - 1 / start.velocity, axis=-1)
likeness = np.corrcoef(delay.ravel(), t_star(result.model, 1000).ravel())[0, 1]
run.claim("E17", "Low velocity and low Q coincide", f"their vertical sums correlate by {likeness:.2f}", likeness > 0.5)
gain = distance(result.image.values, focused.image.values)
run.claim("E17", "The image gains little", f"Q changes it by {gain:.0%}", 0 < gain < 0.25)
if q_iterations > 1:
    counts = [levelled(each.objective) for each in (focused, result)]
    measured = f"after {counts[0]} of {velocity_iterations} and {counts[1]} of {q_iterations}"
    holds = counts[0] <= min(5, velocity_iterations - 1) and counts[1] <= min(9, q_iterations - 1)
    run.claim("E17", "The two analyses level off within 5 and 9 iterations", measured, holds)
panels = {"True": true.inverse_q, "Estimated": result.model.inverse_q}
run.figure("q", qd.plot.images(panels, true.grid.axes, label="1/Q", style="sequential", through=(GAS, 210, 270)))
