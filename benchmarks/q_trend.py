"""How near `q_trend` comes to the truth, on seeded earths made from the F03-2 well log.

    python benchmarks/q_trend.py [FIRST_SEED]        about a minute; needs QDEVITO_DATA

Each earth has flat beds of 5 m from the log's sonic and density curves, and one Q. The first has no loss. A shot is
modelled with `gsls` and density, and recorded with 10 % noise along the surface and down a well. The estimate is given
only a smooth velocity.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

import qdevito as qd

CELL, COLUMNS = 5.0, 131
warnings.simplefilter("ignore", qd.QdevitoWarning)
log = qd.io.read_log(Path(os.environ["QDEVITO_DATA"], "wells/F03-2_logs.las"))


def beds(curve, stretch):
    """The means of a curve over cells, with the log's depths multiplied by `stretch`."""
    known = np.isfinite(curve)
    cells = ((log.depth[known] - log.depth[known][0]) * stretch / CELL).astype(int)
    counts = np.bincount(cells)
    filled = np.flatnonzero(counts)
    return np.interp(np.arange(400), filled, np.bincount(cells, curve[known])[filled] / counts[filled])


def describe(result, inverse_q):
    """The mean estimate, and whether every layer's error bars hold the truth."""
    low, mean, high = (
        np.average(v, weights=np.diff(result.depths)) for v in (result.low, result.inverse_q, result.high)
    )
    inside = np.all((result.low <= inverse_q) & (inverse_q <= result.high))
    return f"{mean:.4f} ({low:.4f} to {high:.4f}), {len(result.low)} layers, {'inside' if inside else 'OUTSIDE'}"


first = int(sys.argv[1]) if len(sys.argv) > 1 else 0
print("| Seed | Wavelet (Hz) | True 1/Q | Surface shot | VSP |\n|---|---|---|---|---|")
for seed in range(first, first + 10):
    random = np.random.default_rng(seed)
    stretch, frequency = random.uniform(0.95, 1.3), random.uniform(20, 32)
    inverse_q = 0.0 if seed == first else 1 / np.exp(random.uniform(np.log(30), np.log(200)))
    velocity, density = 1 / beds(1 / log.velocity, stretch), beds(log.density, stretch)
    q = 1 / inverse_q if inverse_q else np.inf
    earth = qd.Model(np.tile(velocity, (COLUMNS, 1)), CELL, q=q, density=np.tile(density, (COLUMNS, 1)))
    line, well = [[x, 10] for x in np.arange(60, 640, 10)], [[75, z] for z in np.arange(100, 1950, 15)]
    survey = qd.Survey([[50, 10]], line + well, qd.ricker(frequency), 2.0, 0.002)
    traces = qd.generate("gsls", earth, survey).forward()[0].traces
    smooth = qd.Model(np.tile(1 / gaussian_filter1d(1 / velocity, 20, mode="nearest"), (COLUMNS, 1)), CELL)

    mute, cells = qd.Mute(0.9 * velocity[:10].min(), 3 / frequency), []
    for receivers, part, own_mute in ((line, traces[: len(line)], mute), (well, traces[len(line) :], None)):
        own = survey.replace(receivers=receivers)
        signal = part * mute.weights(own.receivers[0][:, 0] - 50, own.times) if own_mute else part
        data = qd.Data(own, [part + 0.1 * signal.std() * random.standard_normal(part.shape)])
        try:
            cells.append(describe(qd.q_trend(data, smooth, mute=own_mute), inverse_q))
        except qd.InputError as error:
            cells.append(f"Refused: {error}")
    print(f"| {seed} | {frequency:.0f} | {inverse_q:.4f} | {' | '.join(cells)} |", flush=True)
