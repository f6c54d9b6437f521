"""Dutta et al. (2013), experiment 1: a wavefront in standard linear solids of falling Q.

    ρ ∂t u = −∇p,   ∂t p = −M_U ∇·u + r,   τσ ∂t r = ΔM ∇·u − r

python examples/dutta_2013/snapshots.py --size large      (quick: 3 s; large, the published size: 10 s)
"""

import sys
from pathlib import Path

import numpy as np
from relaxed import solid

import qdevito as qd

sys.path.insert(0, str(Path(__file__).parents[1]))
from experiment import Experiment

experiment = Experiment(__doc__)
spacing, frequency, time, qualities = experiment.pick(15, 10), 20, 0.8, (np.inf, 100, 50, 20)
cells = 2700 // spacing
experiment.setup(
    f"A uniform medium with a relaxed velocity of 3000 m/s, {2 * cells + 1}² cells of {spacing} m, a central 20 Hz "
    "Ricker, and a snapshot at 0.8 s. The paper states no grid, wavelet or Q: ours are ∞, 100, 50 and 20."
)

survey = qd.Survey([0, 0], [[0, 0]], qd.ricker(frequency), time + 0.004, 0.002)
numerics = qd.Numerics(time_step=experiment.pick(0.002, 0.001))
snapshots = {}
for q in qualities:
    model = solid(3000, spacing, q, frequency, shape=(2 * cells + 1,) * 2, origin=(-cells * spacing,) * 2)
    operators = qd.generate("sls_staggered", model, survey, numerics=numerics, resources=experiment.resources)
    operators.forward(lambda shot, now, field, q=q: snapshots.update({f"Q = {q:g}": field}), every=time)

distance = model.grid.axes[0][cells:]
profiles = {name: field[cells:, cells] for name, field in snapshots.items()}
front = distance > 1800
experiment.figure("snapshots", qd.plot.images(snapshots, model.grid.axes, clip=100))
lines = {name: (distance[front], profile[front]) for name, profile in profiles.items()}
experiment.figure("profiles", qd.plot.charts(qd.plot.Chart("Distance (m)", "Pressure", lines)))

peaks = np.abs(list(profiles.values())).max(axis=1)
# The phase of each profile at the wavelet's peak wavenumber.
phases = np.unwrap(np.angle(np.array(list(profiles.values())) @ np.exp(2j * np.pi * frequency / 3000 * distance)))
changes = np.degrees(phases - phases[0])
experiment.claim(
    "Dutta 1",
    "As Q falls, the peak drops.",
    f"At Q = 100, 50 and 20 it is {', '.join(f'{peak / peaks[0]:.2f}' for peak in peaks[1:])} of the lossless one.",
    (np.diff(peaks) < 0).all(),
)
experiment.claim(
    "Dutta 1",
    "As Q falls, the phase change grows.",
    f"At Q = 100, 50 and 20 the phase at 20 Hz leads by {', '.join(f'{change:.0f}°' for change in changes[1:])}.",
    (np.diff(np.abs(changes)) > 0).all(),
)
