"""Shen (2016), E9 to E12: the rock physics of patchy gas, and Q analysis drawn towards it.

    1/Q = (c₁ / (c₂ + c₃v²) − 1) / 2,   J = J_Q + λ/2 Σ (1/Q − 1/Q(v))²

    python examples/shen_2016/rock_physics.py [--size large]

On one core it takes about 30 s, and 6 minutes at the published size.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from experiment import Experiment
from stand_ins import (
    blob,
    centroid,
    describe,
    distance,
    mesh,
    migrate,
    misfit_left,
    q_figure,
    shoot,
    smoothed,
    with_noise,
)

import qdevito as qd

run = Experiment(__doc__)
RANGES = {
    "water_saturation": (0.1, 0.5),
    "porosity": (0.1, 0.4),
    "density": (1800, 2600),
    "water_modulus": (2.2e9, 2.8e9),
    "gas_modulus": (0.015e9, 0.035e9),
    "mineral_modulus": (80e9, 100e9),
}
MIDDLE = {name: np.mean(ends) for name, ends in RANGES.items()}


def speed(water_saturation, porosity, density, water_modulus, gas_modulus, mineral_modulus):
    """Of the relaxed rock, by fluid substitution in a dry frame with α = 0.05."""
    fluid = 1 / (water_saturation / water_modulus + (1 - water_saturation) / gas_modulus)
    return np.sqrt(mineral_modulus / (1 + porosity / (0.05 + fluid / (mineral_modulus - fluid))) / density)


def velocity_and_q(**changed):
    """The velocity, the exact Q and the Q of the thesis's relation."""
    values = MIDDLE | changed
    velocity = speed(**values)
    rock = qd.RockPhysics.from_moduli(**{name: value for name, value in values.items() if name != "porosity"})
    return velocity, 1 / rock.inverse_q(velocity, exact=True), 1 / rock.inverse_q(velocity)


run.setup("One rock parameter at a time over the thesis's range, with the others at mid-range.")
scans = {
    name: np.transpose([velocity_and_q(**{name: value}) for value in np.linspace(*ends, 9)])
    for name, ends in RANGES.items()
}
for index, quantity, expected in ((1, "Q", "water_saturation"), (0, "velocity", "porosity")):
    most = max(scans, key=lambda name: np.ptp(scans[name][index]))
    measured = f"{most.replace('_', ' ')}, from {scans[most][index, 0]:.1f} to {scans[most][index, -1]:.1f}"
    run.claim("E9", f"{expected.replace('_', ' ').capitalize()} moves {quantity} most", measured, most == expected)
velocity, q, _ = scans["porosity"]
run.claim(
    "E9",
    "Velocity and Q both fall as porosity rises",
    f"Q from {q[0]:.1f} to {q[-1]:.1f}",
    (np.diff([velocity, q]) < 0).all(),
)
gap = max(np.abs(scan[2] / scan[1] - 1).max() for scan in scans.values())
run.claim("E9", "The Vp–Qp relation tracks the exact curve", f"within {gap:.1%}", gap < 0.1)
lines = {name.replace("_", " "): (scan[0], scan[1]) for name, scan in scans.items()}
run.figure("scans", qd.plot.charts(qd.plot.Chart("Velocity (m/s)", "Q", lines)))

run.setup("For the thesis's well, a synthetic log with α = 0.05, gas sands at 1250 and 1310 m, and 3 % noise.")
random, depth = np.random.default_rng(0), np.arange(1200, 1400, 0.5)
sand = ((depth >= 1250) & (depth <= 1270)) | ((depth >= 1310) & (depth <= 1320))
porosity, saturation = random.uniform(0.15, 0.25, len(depth)) + 0.1 * sand, np.where(sand, 0.37, 1)
velocity = speed(saturation, porosity, 2270, 2.4413e9, 0.0226e9, 96.6e9) * random.normal(1, 0.03, len(depth))
curves = np.transpose([depth, velocity, np.full(len(depth), 2.27), porosity, saturation])
np.savetxt(run.folder / "well.csv", curves, delimiter=",", header="DEPTH,VP,RHO,PHI,SW", comments="")
rock = qd.RockPhysics.from_well(run.folder / "well.csv", 0.37)
run.claim("E10", "α = 0.05 fits the log best", f"α = {rock.dry_frame:.4f}", abs(rock.dry_frame / 0.05 - 1) < 0.05)
excess = np.mean(rock.inverse_q(velocity[sand]) / rock.inverse_q(velocity[sand], exact=True)) - 1
run.claim("E10", "The relation slightly overestimates 1/Q", f"by {excess:.1%} in the sands", 0 < excess < 0.1)

step, iterations = run.pick((20.0, 4), (10.0, 20))
x, z = coordinates = mesh((2600, 1200), step)
layers = 200 * np.digitize(z, [720, 900, 1060])
pocket, rock = blob(coordinates, (1600, 380), (260, 80), 4), qd.RockPhysics.from_moduli(0.3)
velocity = (2100.0 + layers) * (1 - 0.1 * pocket)
true = qd.Model(velocity, step, q=1 / (1e-5 + pocket * rock.inverse_q(velocity)))
data, common = shoot(true, 10 * step, 200 / step, 1.6, run.resources)
true = smoothed(true, step)
start = true.replace(q=1e5)
run.setup(
    f"Four layers and a 10 % slow pocket of 70 % gas, whose own reflections are not measured: {describe(true, data)}."
)
# The pocket's soft edges reflect only low frequencies, which would be read as loss.
options = {"reference_x": 600, "weights": z > 520, "iterations": iterations, **common}
relations = {"Free": None, "Rock physics": rock, "With constants for 80 % gas": qd.RockPhysics.from_moduli(0.2)}
models = {name: qd.invert(data, start, rock_physics=each, **options).model for name, each in relations.items()}
free, drawn, mistaken = (distance(model.inverse_q, true.inverse_q) for model in models.values())
run.claim(
    "E11",
    "The penalty lowers the model error",
    f"from {free:.0%} to {drawn:.0%}; with wrong constants, {mistaken:.0%}",
    drawn < free,
)
free, drawn, _ = (
    np.sum(model.inverse_q * (np.abs(z - 380) > 160)) / model.inverse_q.sum() for model in models.values()
)
run.claim(
    "E11",
    "It lessens vertical smearing",
    f"the loss above and below the pocket, from {free:.0%} to {drawn:.0%}",
    drawn < free,
)
free, drawn = (misfit_left(data, models[name], start, true, common) for name in ("Free", "Rock physics"))
run.claim(
    "E11",
    "It brings the image nearer the true-Q image",
    f"{drawn:.0%} of the misfit is left, against {free:.0%}",
    drawn < free,
)
run.figure("pocket", q_figure({"True": true} | models))

slab = blob(coordinates, (1700, 360), (420, 90), 8)
true = qd.Model((1700.0 + layers) - 200 * slab, step, q=1 / (1e-5 + slab / 30))
data, common = shoot(true, 10 * step, 150 / step, 2.0, run.resources)
data, true = with_noise(data, common["mute"], 0.3), smoothed(true, step / 2)
start = true.replace(q=1e5)
run.setup(f"For the Gulf of Mexico line, a slab of 1500 m/s and Q = 30, with 30 % noise: {describe(true, data)}.")
free, drawn = (
    qd.invert(data, start, rock_physics=each, **options | common)
    for each in (None, qd.RockPhysics(2e-3, 1e-6, 8.333e-10))
)
first, last = (np.sum(each.model.inverse_q * (slab > 0.5)) / each.model.inverse_q.sum() for each in (free, drawn))
run.claim(
    "E12",
    "The constrained Q overlaps the body better",
    f"{last:.0%} of the loss lies in it, against {first:.0%}",
    last > first,
)
below = (np.abs(x[:, 0] - 1700) < 300, slice(round(560 / step), None))
first, last = (centroid(image.values[below], step) for image in (migrate(data, start, common), drawn.image))
run.claim(
    "E12", "The spectrum below it broadens", f"its centroid goes from {first:.2f} to {last:.2f} cycles/km", last > first
)
run.figure("slab", q_figure({"True": true, "Free": free.model, "Rock physics": drawn.model}))
