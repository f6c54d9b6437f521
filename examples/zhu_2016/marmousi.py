"""Zhu (2016), rows 4-5: no, amplitude-only and full compensation beneath gas zones in the Marmousi model.

p_tt / c² = ∇²p + W(k) [dispersion − loss]; amplitude-only compensation leaves out the dispersion

python examples/zhu_2016/marmousi.py [--size large]      20 s on one core; large 40 minutes; published, hours

At 20 Hz the paper's grid is coarse for the top of the band in the slowest rock, and qdevito warns of that.
"""

import sys
from pathlib import Path

import numpy as np

import qdevito as qd

sys.path.insert(0, str(Path(__file__).parents[1]))
from experiment import Experiment
from image_measures import lag, listed, misfit, rms_ratio
from marmousi_with_q import marmousi, smoothed

run = Experiment(__doc__)
spacing, frequency, left, shots = run.pick((25.0, 7.5, 4700.0, 3), (12.5, 20.0, 0.0, 73), (12.5, 20.0, 0.0, 97))
# The public model is 9.2 km by 3 km. At the published size it is stretched to fill the paper's grid.
right, bottom = run.pick((9200, 3000), (9200, 3000), (12500, 3500))
shape = (round((right - left) / spacing) + 1, round(bottom / spacing) + 1)
run.setup(
    f"Marmousi from x = {left:g} m on, {shape[0]} × {shape[1]} cells of {spacing:g} m, {shots} shots of "
    f"{frequency:g} Hz (published: 1001 × 281, 97 shots, 20 Hz). Our choices: Q = 60 with 20 in three shallow gas "
    "zones, velocities that refer to 1500 Hz, and data from the gsls equation. The "
    "window is x = 5.5-8.5 km, z = 1.5-2.8 km."
)
x, z = np.meshgrid(left + spacing * np.arange(shape[0]), spacing * np.arange(shape[1]), indexing="ij")
gas = sum(np.exp(-((((x - at) / 400) ** 2 + ((z - 650) / 220) ** 2) ** 2)) for at in (6000, 7000, 8000))
q = 1 / (1 / 60 + (1 / 20 - 1 / 60) * gas)
earth = qd.Model(marmousi(shape, left), spacing, q=q, origin=(left, 0.0), reference_frequency=1500.0)
smooth = earth.replace(velocity=smoothed(earth.velocity, 80 / spacing))
sources = [[at, 62.5] for at in np.linspace(*run.pick((6000, 8000), (100, 9100), (250, 12250)), shots)]
survey = qd.Survey(sources, [[at, 62.5] for at in x[:, 0]], qd.ricker(frequency), 3.0, 0.004)
lossless = qd.generate("acoustic", earth.replace(q=None), survey, resources=run.resources).forward()
lossy = qd.generate("gsls", earth, survey, resources=run.resources).forward()


def migrate(data, **options):
    return qd.migrate(data, smooth, mute=qd.Mute(1500.0, 3 / frequency), resources=run.resources, **options).values


def cells(first, last, top, base):
    return np.s_[
        round((first - left) / spacing) : round((last - left) / spacing), round(top / spacing) : round(base / spacing)
    ]


deep, shallow, stabiliser = cells(5500, 8500, 1500, 2800), cells(5500, 8500, 400, 1500), qd.Tukey(6 * frequency, 0.1)
reference = migrate(lossless, compensate=False)
images = {
    "none": migrate(lossy, compensate=False),
    "amplitude-only": migrate(lossy, mode="amplitude", stabiliser=stabiliser),
    "full": migrate(lossy, stabiliser=stabiliser),
}
run.figure("cross-correlation", qd.plot.comparison({"reference": reference} | images, earth.grid.axes, deep, clip=90))


def lags(image, reference):
    """The mean size (m) of the lags at x = 6, 7 and 8 km."""
    windows = [cells(at - 100, at + 100, 1500, 2800) for at in (6000, 7000, 8000)]
    return np.mean([abs(lag(image[each], reference[each], spacing, 1200 / frequency)) for each in windows])


rms = {name: rms_ratio(image[deep], reference[deep]) for name, image in images.items()}
distance = {name: misfit(image[deep], reference[deep]) for name, image in images.items()}
shift = {name: lags(image, reference) for name, image in images.items()}
run.claim("Zhu 4", "Uncompensated, the image below 1.5 km is weak.", f"RMS ratio {rms['none']:.2f}", rms["none"] < 0.5)
run.claim(
    "Zhu 4",
    "Amplitude-only compensation restores the amplitude, but leaves a lag in depth.",
    f"RMS ratio {rms['amplitude-only']:.2f}, lag {shift['amplitude-only']:.0f} m",
    0.7 < rms["amplitude-only"] < 1.4 and shift["amplitude-only"] > spacing,
)
run.claim(
    "Zhu 4",
    "Full compensation has the least lag and misfit.",
    f"lag (m): {listed(shift, '.1f')}; misfit: {listed(distance, '.2f')}",
    min(shift, key=shift.get) == min(distance, key=distance.get) == "full",
)

ideal = migrate(lossless, compensate=False, condition="source-normalised")
normalised = migrate(lossy, stabiliser=stabiliser, condition="source-normalised")
run.figure("source-normalised", qd.plot.comparison({"reference": ideal, "full": normalised}, earth.grid.axes, deep))
run.claim(
    "Zhu 5",
    "The source-normalised condition removes the lag too.",
    f"lag {lags(normalised, ideal):.1f} m, against {shift['none']:.0f} m uncompensated",
    lags(normalised, ideal) < shift["none"] / 4,
)
both = {"source-normalised": normalised, "cross-correlation": images["full"]}
balance = {name: image[deep].std() / image[shallow].std() for name, image in both.items()}
run.claim(
    "Zhu 5",
    "Its ratio of deep to shallow amplitude is higher than that of cross-correlation.",
    listed(balance, ".2f"),
    balance["source-normalised"] > balance["cross-correlation"],
)
run.claim(
    "Zhu 5",
    "But it strays further from its reference, in amplitude and by ringing.",
    f"misfit {misfit(normalised[deep], ideal[deep]):.2f}, against {distance['full']:.2f} for cross-correlation",
    misfit(normalised[deep], ideal[deep]) > distance["full"],
)
