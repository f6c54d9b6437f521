"""Shen (2016), E14 to E16: a North Sea line, from processing through velocity analysis to three kinds of Q analysis.

    J_v = −½ Σ I²,   J_Q = ½ Σ W ρ²

    python examples/shen_2016/north_sea.py [--size large]

On one core it takes about 50 s, and 26 minutes at the large size.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from experiment import Experiment
from scipy.signal import lfilter
from stand_ins import beds, blob, describe, levelled, mesh, q_figure, recovery, residual, semblance, shoot, t_star

import qdevito as qd

run = Experiment(__doc__)
step, iterations = run.pick((25.0, 2), (15.0, 20), (12.5, 20))
frequency, GAS, CHANNEL, CLEAR = 200 / step, 950, 2650, 1800
x, z = coordinates = mesh((3600, 1200), step)
gas, channel = blob(coordinates, (GAS, 380), (240, 110), 3), blob(coordinates, (CHANNEL, 300), (240, 80), 3)
domes = sum(90 * np.exp(-(((x - centre) / 500) ** 2)) for centre in (GAS, CHANNEL))
trend = 1900 + 0.3 * z
true = qd.Model(trend * (1 - 0.04 * (gas + channel)), step, q=1 / (1 / 500 + gas / 20 + channel / 30))
layered = true.replace(velocity=true.velocity * (1 + 0.1 * beds(z + domes, [760, 1060], step)))
data, common = shoot(layered, 9 * step, frequency, 1.6, run.resources)
run.setup(f"For the North Sea line, two domes under gas (Q = 20) and a channel (Q = 30): {describe(true, data)}.")

# A ghost that notches the middle of the band, a bubble, and swell: the thesis's 25 Hz is our peak frequency.
survey, scale, random = data.survey, frequency / 25, np.random.default_rng(0)
muted = np.array([gather.traces for gather in qd.process(data, mute=common["mute"])])
echoes = lfilter(np.convolve(np.r_[1, np.zeros(9), -0.7], np.r_[1, np.zeros(27), -0.4]), 1, muted)
swell = sum(
    np.sin(2 * np.pi * f * scale * survey.times + random.uniform(0, 7, (*muted.shape[:2], 1))) for f in (0.6, 1.2)
)
raw = echoes + 3 * echoes.std() * swell * np.hanning(survey.samples)
prediction = qd.Prediction(0.8 / frequency, 3.5 / frequency)
clean = qd.process(qd.Data(survey, raw), low_cut=2 * scale, prediction=prediction, high_cut=60 * scale)
cleaned = np.array([gather.traces for gather in clean])
frequencies = np.fft.rfftfreq(4 * survey.samples, survey.sample_interval) / scale
before, after, ghosted = (
    np.mean(np.abs(np.fft.rfft(each, 4 * survey.samples)) ** 2, axis=(0, 1)) for each in (raw, cleaned, echoes)
)
drop = 10 * np.log10(before[frequencies < 2].sum() / after[frequencies < 2].sum())
run.claim("E14", "The swell below the low cut is removed", f"down {drop:.0f} dB", drop > 20)
first, last = (
    10 * np.log10(np.interp([17, 33], frequencies, p).mean() / np.interp(25, frequencies, p)) for p in (before, after)
)
run.claim("E14", "The ghost's notch is shallower", f"from {first:.1f} dB to {last:.1f} dB", last < first / 2)
first, last = (abs(np.fft.irfft(p)[28] / np.fft.irfft(p)[0]) for p in (ghosted, after))
run.claim("E14", "The autocorrelation falls at the bubble's lag", f"from {first:.2f} to {last:.2f}", last < first)
ideal, processed = (
    qd.measure_attenuation(each, true.replace(q=500.0), reference_x=CLEAR, **common) for each in (data, clean)
)
first, last = residual(ideal, GAS), residual(processed, GAS)
run.claim(
    "E14",
    "ρ survives the processing",
    f"under the gas, Δt* = {last:.1f} ms against {first:.1f} ms",
    abs(last / first - 1) < 0.3,
)

start = true.replace(velocity=1.025 * trend, q=500.0)
options = {"iterations": iterations, "tolerance": 0, **common}
focused = qd.invert(
    data, start, target="velocity", velocity_objective="stack", **options | {"iterations": max(8, iterations)}
)
change = (focused.model.velocity - start.velocity)[:, z[0] < 650].mean(axis=1)
over, between = (np.interp(places, x[:, 0], change).mean() for places in ([GAS, CHANNEL], [CLEAR]))
run.claim(
    "E15",
    "Shallow velocity drops, most over the domes",
    f"by {-over:.0f} m/s over them and {-between:.0f} m/s between",
    over < between < 0,
)
flattened = qd.invert(data, start, target="velocity", **options | {"iterations": max(4, iterations)})
first, last, default = (
    np.sqrt(np.mean((model.velocity - true.velocity) ** 2)) for model in (start, focused.model, flattened.model)
)
run.claim(
    "E15",
    "Stack power brings the velocity nearer the truth",
    f"its RMS error goes from {first:.0f} to {last:.0f} m/s; with the moveout objective, to {default:.0f}",
    last < first,
)
first, last = (semblance(data, model, common) for model in (start, focused.model))
run.claim("E15", "The gathers flatten", f"the RMS offset goes from {first:.1f} m to {last:.1f} m", last < first)
fall = focused.objective[0] - np.array(focused.objective)
fraction = fall[:5][-1] / fall[-1]
run.claim(
    "E15",
    "Little is gained after 4 iterations",
    f"they give {fraction:.0%} of the gain of {len(fall) - 1}",
    fraction > 0.9,
)

start = focused.model
before = qd.measure_attenuation(data, start, reference_x=CLEAR, **common)
under, clear = residual(before, GAS), residual(before, CLEAR + 200)
run.claim(
    "E16",
    "ρ is negative under the gas, and near zero in clear rock",
    f"Δt* = {under:.1f} and {clear:.1f} ms",
    under < -4 * abs(clear),
)
kinds = {"One-way, stacked": {}, "One-way, prestack": {"prestack": True}, "Two-way, stacked": {"method": "rtm"}}
results = {name: qd.invert(data, start, reference_x=CLEAR, **options, **kind) for name, kind in kinds.items()}
stacked, prestack, two_way = (result.model for result in results.values())
if iterations > 2:
    counts = [levelled(result.objective) for result in results.values()]
    holds = all(count <= most and count < iterations for count, most in zip(counts, (13, 11, 10), strict=True))
    run.claim(
        "E16",
        "J levels off within 13, 11 and 10 iterations",
        f"after {', '.join(map(str, counts))} of {iterations}",
        holds,
    )
errors = [recovery(stacked, true, 500, (centre - 700, centre + 700))[1] for centre in (GAS, CHANNEL)]
strong, weak = 1000 * np.interp([GAS, CHANNEL], x[:, 0], t_star(stacked, 500))
run.claim(
    "E16",
    "One-way stacked analysis misplaces the two bodies and ranks them wrongly",
    f"{errors[0]:.0f} and {errors[1]:.0f} m off; t* = {strong:.1f} ms in the gas and {weak:.1f} ms in the channel",
    max(errors) > 2000 / frequency and strong < weak,
)
losses = [np.maximum(model.inverse_q - 1 / 500, 0) for model in (stacked, prestack, two_way)]
areas = [loss.sum() ** 2 / np.sum(loss**2) * step**2 / 1e6 for loss in losses]
run.claim(
    "E16",
    "Prestack analysis is the most compact",
    f"{areas[1]:.2f} km², against {areas[0]:.2f} and {areas[2]:.2f}",
    np.argmin(areas) == 1,
)
likeness = np.corrcoef(losses[0].ravel(), losses[2].ravel())[0, 1]
run.claim(
    "E16",
    "Two-way analysis resembles one-way, but is broader",
    f"they correlate by {likeness:.2f}; {areas[2]:.2f} km² against {areas[0]:.2f}",
    likeness > 0.7 and areas[2] > areas[0],
)
run.figure("q", q_figure({"True": true} | {name: result.model for name, result in results.items()}))
changes = {"Needed": true.velocity - 1.025 * trend, "Found": start.velocity - 1.025 * trend}
run.figure("velocity", qd.plot.images(changes, true.grid.axes, label="m/s", style="diverging", clip=100))
