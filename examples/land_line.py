"""A recorded land line from its own headers: describe it, check it against its published picks, process and migrate.

    python examples/land_line.py LINE.sgy PICKS.dat [-o DIR] [--quick]        about 20 s on one core

The line and its first-break picks are by H. Zeyen (github.com/HZeyen/PyRefra, folder Example; GPL-3.0): 31 hammer shots
into 60 geophones a metre apart. They are published as SEG-2, so convert them to one SEG-Y file first.

Surface waves dominate these records, and an acoustic equation cannot explain them. The image shows that the file goes
through the whole flow; it is no picture of the geology.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import least_squares

import qdevito as qd
from qdevito.processing import first_breaks

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("line", type=Path)
parser.add_argument("picks", type=Path)
parser.add_argument("-o", "--output", type=Path, default=Path("land_line"))
parser.add_argument("--quick", action="store_true", help="model one shot and migrate three, on one core")
arguments = parser.parse_args()
output = arguments.output
resources = qd.Resources(workers=1, threads=1) if arguments.quick else None

for key, value in qd.io.describe(arguments.line).items():
    print(f"{key}: {value}")
qd.io.preview(arguments.line, output / "line.png")
data = qd.io.read_shots(arguments.line, qd.ricker(40, delay=0.025))
survey = data.survey

# The picks count shots and receivers from 1.
rows = np.loadtxt(arguments.picks)
picks = np.full((len(data), len(survey.receivers[0])), np.nan)
picks[rows[:, 0].astype(int) - 1, rows[:, 1].astype(int) - 1] = rows[:, 2]
offsets, picked = np.array([gather.offsets for gather in data]), np.isfinite(picks)


def head_wave_times(velocities, thicknesses):
    """The first arrival over flat layers at every offset."""
    slownesses = 1 / velocities
    delays = [2 * thicknesses[:n] @ np.sqrt(slownesses[:n] ** 2 - s**2) for n, s in enumerate(slownesses)]
    return np.min([offsets * s + delay for s, delay in zip(slownesses, delays, strict=True)], axis=0)


def layers(unknowns):
    return np.cumsum(unknowns[:3]), unknowns[3:]


start = np.array([150, 1500, 2000, 1.5, 4])
fit = least_squares(
    lambda u: 1000 * (head_wave_times(*layers(u)) - picks)[picked], start, bounds=(0, np.inf), x_scale=start
)
velocities, thicknesses = layers(fit.x)
print(f"Three flat layers fit the picks: {velocities.round()} m/s, the upper two {thicknesses.round(2)} m thick")


def layered_model(spacing):
    """Each cell has the mean slowness of the rock in it."""
    fine = spacing * (np.arange(20 * round(14 / spacing)) / 20 - 0.475)
    slowness = (1 / velocities)[np.searchsorted(np.cumsum(thicknesses), fine)].reshape(-1, 20).mean(axis=1)
    return qd.Model(np.tile(1 / slowness, (round(64 / spacing), 1)), spacing, origin=(-2, 0))


# First arrivals from the wave equation, at the positions in the headers, timed from the onset of a short pulse.
shown, threshold = [15] if arguments.quick else [0, 15, 30], 0.0003
pulse = qd.ricker(80)
onset = pulse.times[np.argmax(np.abs(pulse.samples) > threshold)]
check = survey.replace(
    sources=survey.sources[shown],
    receivers=[survey.receivers[shot] for shot in shown],
    wavelet=pulse,
    start_time=0,
    duration=0.06,
)
misfits = []
for shot, modelled in zip(
    shown, qd.generate("acoustic", layered_model(0.15), check, resources=resources).forward(), strict=True
):
    arrivals, recorded = first_breaks(modelled, threshold) - onset, data[shot]
    misfits.append(arrivals - picks[shot])
    early = (recorded.times > -0.01) & (recorded.times < 0.08)
    traces = recorded.traces[:, early] / np.abs(recorded.traces[:, early]).max(axis=1, keepdims=True)
    curves = {"Published picks": picks[shot], "Modelled first arrivals": arrivals}
    title = f"Shot {shot + 1}, each trace scaled to its peak"
    figure = qd.plot.gathers(
        traces, recorded.times[early], recorded.receivers[:, 0], picks=curves, clip=70, title=title
    )
    qd.plot.save(figure, output / f"first_arrivals_{shot + 1}.png")
print(f"Modelled first arrivals against the picks: {1000 * np.sqrt(np.nanmean(np.square(misfits))):.2f} ms RMS")
rays = (head_wave_times(velocities, thicknesses) - picks)[shown]
print(f"Rays through the same flat layers against the picks: {1000 * np.sqrt(np.nanmean(rays**2)):.2f} ms RMS")
print(f"Median width of the picks' own error bars: {1000 * np.median(rows[:, 4] - rows[:, 3]):.2f} ms")

# Shots 6, 7, 8 and 22 arrive 60 to 70 ms after their picks, so they are left out.
kept = [3, 15, 27] if arguments.quick else [shot for shot in range(len(data)) if shot + 1 not in (6, 7, 8, 22)]
good = survey.replace(sources=survey.sources[kept], receivers=[survey.receivers[shot] for shot in kept])
clean = qd.process(qd.Data(good, [data.traces[shot] for shot in kept]), low_cut=12, high_cut=110)
qd.io.write_shots(output / "clean.segy", clean.survey, clean.traces)

model = layered_model(0.3)
model = model.replace(velocity=1 / gaussian_filter1d(1 / model.velocity, 2, mode="nearest"))
clean = qd.io.read_shots(output / "clean.segy", survey.wavelet, grid=model.grid)
early = clean.survey.replace(duration=0.12)
image = qd.migrate(qd.Data(early, [gather.traces[:, : early.samples] for gather in clean]), model, resources=resources)
qd.io.write_grid(output / "image.nc", image.values, image.grid)
qd.plot.save(qd.plot.images(image.values, image.grid.axes, title="Land line, migrated"), output / "image.png")
