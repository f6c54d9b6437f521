"""Shen (2016), E5: a Q = 20 rectangle above one reflector, by prestack Q analysis.

    J = ½ Σ W ρ²,   ρ = slope of ln(spectrum / reference spectrum) against wavenumber

    python examples/shen_2016/rectangle.py [--size large]

On one core it takes about 30 s, and 8 minutes at the published size.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from experiment import Experiment
from stand_ins import describe, mesh, q_figure, recovery, residual, shoot

import qdevito as qd

run = Experiment(__doc__)
step, frequency = run.pick((20.0, 25), (10.0, 50))
x, z = mesh((3000, 1100), step)
q = np.where((np.abs(x - 1200) <= 200) & (np.abs(z - 450) <= 150), 20.0, 1e4)
true = qd.Model(np.where(z < 900, 4000.0, 4400.0), step, q=q)
data, common = shoot(true, run.pick(100, 30), frequency, 0.9, run.resources)
run.setup(
    f"A Q = 20 rectangle in 4000 m/s above a reflector at 900 m: {describe(true, data)} (thesis: 101 shots, 50 Hz)."
)

start = true.replace(velocity=4000.0, q=1e4)
options = {"reference_x": 2200.0, "prestack": True, "window": 20 * step, **common}
before = qd.measure_attenuation(data, start, **options)
under, beside, beside_far = (residual(before, *where) for where in ((1200, [0]), (1560, [0]), (1560, [-30, 30])))
run.claim(
    "E5",
    "ρ is negative at near angles under the body, and at far angles beside it",
    f"Δt* = {under:.1f} ms under it at 0°; beside it, {beside:.1f} ms at 0° and {beside_far:.1f} ms at ±30°",
    max(under, beside_far) < -2 * abs(beside),
)

result = qd.invert(data, start, iterations=run.pick(12, 20), **options)
fraction, error = recovery(result.model, true, 1e4, depth=900)
run.claim(
    "E5",
    "The body is recovered: its centre within a wavelength, and its vertical t* within 30 %",
    f"{error:.0f} m off, with {fraction:.0%} of the t*; the lowest Q is {result.model.q.min():.0f}",
    error < 4000 / frequency and abs(fraction - 1) < 0.3,
)
first, last = (np.sum(each.weights * each.rho**2) for each in (before, result.attenuation))
run.claim(
    "E5", "J falls by 90 %", f"by {1 - last / first:.0%} in {len(result.objective) - 1} iterations", last < 0.1 * first
)
run.figure("q", q_figure({"True": true, "Estimated": result.model}))
run.figure("rho", before.plot())
