"""Shen (2016), E7: gas pockets of one, three and six wavelengths, by stacked and by prestack Q analysis.

    J = ½ Σ W ρ², with ρ from the stack or from each angle

    python examples/shen_2016/pockets.py [--size large]

On one core it takes about 25 s, and 7 minutes at the published size.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from experiment import Experiment
from stand_ins import blob, describe, distance, mesh, q_figure, recovery, shoot, smoothed, t_star

import qdevito as qd

run = Experiment(__doc__)
step, iterations = run.pick((20.0, 4), (10.0, 20))
x, z = coordinates = mesh((4600, 1100), step)
wavelength = 10 * step
POCKETS = {1: 700, 3: 1600, 6: 3500}  # Their widths in wavelengths, and their centres.
gas = sum(blob(coordinates, (centre, 350), (0.43 * width * wavelength, 70), 6) for width, centre in POCKETS.items())
true = qd.Model(2000.0 + 200 * np.digitize(z, [620, 800, 980]), step, q=1 / (1 / 5000 + gas / 15))
data, common = shoot(true, wavelength, 2000 / wavelength, 1.5, run.resources)
true = smoothed(true)
run.setup(f"For the BP 2004 model, three pockets of Q = 15 above flat layers: {describe(true, data)}.")

models = {
    name: qd.invert(
        data, true.replace(q=5000.0), reference_x=2450, prestack=prestack, iterations=iterations, **common
    ).model
    for name, prestack in (("Stacked", False), ("Prestack", True))
}
fractions, errors = np.transpose(
    [
        recovery(models["Prestack"], true, 5000, (c - half_width, c + half_width), 800)
        for c, half_width in zip(POCKETS.values(), (400, 500, 900), strict=True)
    ]
)
run.claim("E7", "The pockets are located", f"{', '.join(f'{e:.0f}' for e in errors)} m off", errors.max() < wavelength)
run.claim(
    "E7",
    "A pocket one wavelength across is under-recovered",
    f"{', '.join(f'{s:.0%}' for s in fractions)} of the t* of the pockets of 1, 3 and 6 wavelengths",
    fractions[0] < min(0.7, *fractions[1:]),
)
stacked, prestack = (distance(model.inverse_q, true.inverse_q) for model in models.values())
run.claim(
    "E7",
    "Prestack analysis has a lower model error than stacked",
    f"{prestack:.1%} against {stacked:.1%}",
    prestack < stacked,
)
stacked, prestack = (1000 * t_star(model, 5000)[gas.max(axis=1) < 0.01].mean() for model in models.values())
run.claim(
    "E7",
    "It has weaker side lobes",
    f"a mean t* beside the pockets of {prestack:.2f} ms against {stacked:.2f} ms",
    prestack < stacked,
)
run.figure("q", q_figure({"True": true} | models))
