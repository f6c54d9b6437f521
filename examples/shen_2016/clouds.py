"""Shen (2016), E6 and E13: two slow, lossy gas clouds, with the right velocity and with one cloud missing from it.

    J_Q = ½ Σ W ρ²,   J_v = ½ Σ h² I² / Σ I²

    python examples/shen_2016/clouds.py [--size large]

On one core it takes about 45 s, and 15 minutes at the published size.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from experiment import Experiment
from stand_ins import as_published, beds, blob, centroid, describe, mesh, migrate, q_figure, recovery, shoot

import qdevito as qd

run = Experiment(__doc__)
step, iterations = run.pick((25.0, 4), (12.5, 20))
x, z = coordinates = mesh((4000, 1400), step)
CENTRES = (1050, 2950)
left, right = (blob(coordinates, (centre, 450), (280, 110), 3) for centre in CENTRES)
trend = 1900 + 0.3 * np.maximum(z - 150, 0)
true = qd.Model(trend * (1 - 0.06 * (left + right)), step, q=1 / (1e-4 + left / 20 + right / 30))
layered = true.replace(velocity=true.velocity * (1 + 0.1 * beds(z + 0.02 * (x - 2000), [800, 1030, 1270], step)))
data, common = shoot(layered, 6.4 * step, 200 / step, 1.8, run.resources)
run.setup(f"For the SEAM model, dipping beds and clouds of Q 20 and 30 that are 6 % slow: {describe(true, data)}.")
options = {"mask": z > 150, "iterations": iterations, **common}
below = (np.abs(x[:, 0] - CENTRES[0]) < 150, slice(round(650 / step), None))


def clouds_in(model):
    """Whether each cloud is found, and the figures."""
    figures = [recovery(model, true, 1e4, (centre - 800, centre + 800), 1000) for centre in CENTRES]
    text = "; ".join(
        f"{side}: {s:.0%} of its t*, {e:.0f} m off" for side, (s, e) in zip(("left", "right"), figures, strict=True)
    )
    return [abs(fraction - 1) < 0.3 and error < 200 for fraction, error in figures], text


def event_depth(model):
    """Of the first bed under the left cloud, at near angles."""
    gathers = qd.offset_gathers(data, model, **as_published(model), **common)
    trace = gathers.to_angles([0]).values[0][below[0]].sum(axis=0)
    fine = np.fft.irfft(np.fft.rfft(trace), 50 * len(trace))
    depths = np.arange(len(fine)) * step / 50
    return depths[np.argmax(fine * (np.abs(depths - 800) < 70))]


start = true.replace(q=1e4)
result = qd.invert(data, start, reference_x=2000, **options)
found, text = clouds_in(result.model)
run.claim("E6", "Both clouds are found: centres within 200 m, and t* within 30 %", text, all(found))
plain = migrate(data, start, common)
first, last = (centroid(image.values[below], step) for image in (plain, result.image))
run.claim("E6", "The spectral centroid below them rises", f"from {first:.2f} to {last:.2f} cycles/km", last > first)
wanted = event_depth(true)
first, last = (event_depth(model) - wanted for model in (start, result.model))
run.claim(
    "E6",
    "The shift of events at near angles disappears",
    f"from {first:+.1f} m to {last:+.1f} m",
    abs(last) < abs(first) / 2,
)

wrong = start.replace(velocity=trend * (1 - 0.06 * right))
alone = qd.invert(data, wrong, reference_x=2000, **options)
found, text = clouds_in(alone.model)
run.claim(
    "E13", "Without the left cloud's velocity, Q analysis finds only the right cloud", text, found == [False, True]
)
focused = {
    name: qd.invert(data, wrong, target="velocity", velocity_objective=name, **options) for name in ("dso", "moveout")
}
both = qd.invert(data, focused["dso"].model, reference_x=2000, **options)
found, text = clouds_in(both.model)
run.claim("E13", "Differential semblance and then Q analysis find both", text, all(found))
changes = {"Missing": true.velocity - wrong.velocity} | {
    name: each.model.velocity - wrong.velocity for name, each in focused.items()
}
first, *_, last = focused["dso"].objective
dso, moveout = (np.abs(changes[name][left < 0.05]).max() for name in focused)
run.claim(
    "E13",
    "The differential semblance falls",
    f"by {1 - last / first:.0%}, but right velocities move by up to {dso:.0f} m/s (by moveout, {moveout:.0f})",
    last < first,
)
first, last = (event_depth(model) - wanted for model in (wrong, both.model))
run.claim(
    "E13", "The events under the left cloud are lifted", f"from {first:+.1f} m to {last:+.1f} m off", abs(last) < first
)

models = {"True": true, "Right velocity": result.model, "Wrong velocity": alone.model, "Velocity, then Q": both.model}
run.figure("q", q_figure(models))
run.figure("velocity", qd.plot.images(changes, true.grid.axes, label="m/s", style="diverging", clip=100))
