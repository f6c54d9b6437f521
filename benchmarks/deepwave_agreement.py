"""Traces of `sls` and `gsls` against those of Deepwave's `viscoacoustic`, in a folded, layered earth.

pip install deepwave; python benchmarks/deepwave_agreement.py      (20 s; exits 1 if a trace is off by over 2 %)
"""

import sys

import deepwave
import numpy as np
import torch

import qdevito as qd

SPACING, PEAK, DELAY, DURATION, INTERVAL, LIMIT = 6.0, 15.0, 0.1, 0.9, 0.002, 0.02
# Deepwave leaves the time step's dispersion in its traces, so it gets a short one.
SUBSTEPS = 10
MECHANISMS = {"sls": {"q_freq": PEAK}, "gsls": {"q_n_mechanisms": 4, "q_band": (0.1 * PEAK, 5 * PEAK)}}

x, z = np.ogrid[:170, :110]
layer = np.searchsorted([22, 48, 76], z + 6 * np.sin(x / 25))
velocity, q, density = (
    np.array(values)[layer] for values in ([1500, 1900, 2400, 3000], [np.inf, 30, 50, 100], [1000, 1800, 2100, 2400])
)
# The source lies in lossless water, where it does not matter that Deepwave's bypasses the memory variables.
source, receivers = np.array([30, 5]), np.array([[i, j] for j in (6, 100) for i in range(45, 166, 15)])


def tensor(values):
    return torch.tensor(np.asarray(values), dtype=torch.float32)


def modulus(target, mechanisms):
    """Deepwave's M/M_relaxed at the peak frequency."""
    return deepwave.attenuation.response(tensor(target), tensor([PEAK]), **mechanisms)[..., 0].numpy()


def deepwave_traces(mechanisms):
    # It takes the relaxed velocity, and a Q that is only a target for several mechanisms: match both at the peak.
    target, lossy = q.copy(), np.isfinite(q)
    for _ in range(5):
        ratio = modulus(target, mechanisms)[lossy]
        target[lossy] *= q[lossy] * ratio.imag / ratio.real
    relaxed = velocity * (modulus(target, mechanisms) ** -0.5).real
    step = INTERVAL / SUBSTEPS
    times = step * (np.arange(round(DURATION / step) + 1) + 0.5) - DELAY
    rate = velocity[*source] ** 2 / SPACING**2 * times * np.exp(-((np.pi * PEAK * times) ** 2))
    output = deepwave.viscoacoustic(
        *map(tensor, (relaxed, density, target)),
        SPACING,
        step,
        source_amplitudes_pressure_rate=tensor([[rate]]),
        source_locations_pressure_rate=torch.tensor(source[None, None]),
        receiver_locations_p=torch.tensor(receivers[None]),
        accuracy=8,
        pml_width=30,
        pml_freq=PEAK / 4,
        **mechanisms,
    )
    return output.receiver_amplitudes_p[0, :, ::SUBSTEPS].numpy()


model = qd.Model(velocity, SPACING, q=q, density=density)
survey = qd.Survey(SPACING * source, SPACING * receivers, qd.ricker(PEAK, DELAY), DURATION, INTERVAL)
lossless = qd.generate("acoustic", model, survey).forward().traces[0]
worst = 0.0
for equation, mechanisms in MECHANISMS.items():
    ours, theirs = qd.generate(equation, model, survey).forward().traces[0], deepwave_traces(mechanisms)
    gap, effect = (np.linalg.norm(each - theirs, axis=1) / np.linalg.norm(theirs, axis=1) for each in (ours, lossless))
    worst = max(worst, gap.max())
    print(
        f"{equation} against Deepwave {deepwave.__version__}: worst trace {100 * gap.max():.2f} %, "
        f"median {100 * np.median(gap):.2f} % (worst with Q left out: {100 * effect.max():.0f} %)"
    )
sys.exit(int(not worst <= LIMIT))
