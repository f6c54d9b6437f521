"""Shen (2016), E1 to E4: a pulse in lossy rock, its compensated image, and the measure ρ.

    k_z = √(ω²s̃² − k_x²),   s̃ = (1 − ln(ω/ω_r) / πQ) (1 − i / 2Q) / v

    python examples/shen_2016/propagation.py [--size large]

On one core it takes about 9 s, and 35 s at the published size.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from experiment import Experiment
from scipy.signal import hilbert
from stand_ins import distance, mesh, residual, shoot

import qdevito as qd

run = Experiment(__doc__)


def echoes(model, survey, reflectivity):
    born = qd.one_way_born(model, survey, resources=run.resources)
    return qd.Data.from_vector(survey, born @ reflectivity.ravel())


def migrate(data, model):
    limit = {"max_gain": 60, "gain_limit": "record"} if model.lossy else {}
    return qd.migrate(data, model, method="one-way", max_frequency=50, resources=run.resources, **limit).values


def asymmetry(trace, half_width):
    """How far a pulse is from its mirror image about its peak."""
    pulse = trace[trace.argmax() - half_width : trace.argmax() + half_width + 1]
    return distance(pulse[::-1], pulse)


run.setup("A flat reflector at 800 m under 1500 m/s and Q = 30 at 15 Hz; 25 Hz Ricker, to 50 Hz; one-way data.")
x, z = mesh((2000, 1000), 10.0)
lossy = qd.Model(1500.0, 10.0, q=30.0, shape=x.shape, reference_frequency=15)
lossless = lossy.replace(q=None)
sources = [[position, 0] for position in np.linspace(800, 1200, run.pick(3, 21))]
survey = qd.Survey(sources, np.column_stack([x[:, 0], z[:, 0]]), qd.ricker(25), 1.6, 0.002)
data = echoes(lossy, survey, 1.0 * (z == 800))

traces = [each[len(sources) // 2].traces[100] for each in (data, echoes(lossless, survey, 1.0 * (z == 800)))]
frequencies = np.fft.rfftfreq(survey.samples, 0.002)
ratio = np.divide(*np.fft.rfft(traces * np.exp(-(((survey.times - 1.13) / 0.22) ** 8))))
band, expected = (frequencies > 8) & (frequencies < 45), -np.pi * 1600 / (1500 * 30)
slope = np.polyfit(frequencies[band], np.log(np.abs(ratio[band])), 1)[0]
run.claim(
    "E1",
    "The log spectral ratio has the slope −πt*",
    f"{slope:.4f} s against {expected:.4f} s",
    abs(slope / expected - 1) < 0.03,
)
times = np.arange(-0.1, 0.1, 0.0002)
phasors = np.exp(2j * np.pi * np.outer(times + 0.06, frequencies[:100])) * survey.wavelet.spectrum(frequencies[:100])
pulses = {"Lossless": phasors.sum(axis=1).real, "Q = 30": (phasors @ ratio[:100]).real}
before, after = (asymmetry(pulse, 300) for pulse in pulses.values())
run.claim(
    "E1",
    "The pulse becomes asymmetric",
    f"{after:.0%} from its mirror image; lossless, {before:.0%}",
    after > 0.1 > before,
)

depths = np.arange(0, 1010, 0.05)
columns = {
    name: np.fft.irfft(np.fft.rfft(migrate(data, model)[100]), len(depths)) * 200
    for name, model in (("True Q", lossy), ("No compensation", lossless))
}
right, plain = (depths[column.argmax()] for column in columns.values())
skew, dimming = asymmetry(columns["True Q"], 1200), np.divide(*(np.std(column) for column in columns.values()))
run.claim(
    "E2",
    "With the true Q the event is symmetric and at 800 m",
    f"at {right:.1f} m, {skew:.0%} from its mirror image",
    abs(right - 800) < 2 and skew < 0.1,
)
run.claim("E2", "Without compensation it is shallower", f"at {plain:.1f} m", plain < right)
run.claim("E2", "Without compensation its RMS is 11 times lower", f"{dimming:.1f} times", abs(dimming / 11 - 1) < 0.25)

run.setup("Three short reflectors 800 m from one shot, dipping at −35°, 0° and 35°, in 2000 m/s; one-way data.")
model, survey = (
    lossless.replace(velocity=2000.0),
    qd.Survey([[1000, 0]], np.column_stack([x[:, 0], z[:, 0]]), qd.ricker(20), 1.3, 0.004),
)
shots = []
for dip in np.radians([-35, 0, 35]):
    normal, along = (x - 1000) * np.sin(dip) + z * np.cos(dip), (x - 1000) * np.cos(dip) - z * np.sin(dip)
    shots.append(echoes(model, survey, np.exp(-(((normal - 800) / 10) ** 2) - (along / 170) ** 4)))
images = [migrate(shot, model) for shot in shots]
in_data, in_image = (
    np.corrcoef([np.abs(hilbert(each)).ravel() for each in events])[np.triu_indices(3, 1)]
    for events in ([shot[0].traces[100] for shot in shots], images)
)
run.claim(
    "E3",
    "Events that interfere in the data are separate in the image",
    f"their envelopes correlate by {in_data.min():.2f} at zero offset, and by {in_image.max():.2f} in the image",
    in_data.min() > 0.8 and in_image.max() < 0.2,
)
run.figure("crossing_data", qd.plot.gathers(sum(shot[0].traces for shot in shots), survey.times, x[:, 0], clip=99.8))
run.figure("crossing_image", qd.plot.images(sum(images), model.grid.axes, clip=99.9))

step = run.pick(20.0, 10.0)
run.setup(
    f"A reflector at 500 m under Q = 50, lossless beyond x = 1500 m for reference; {step:g} m cells; two-way data."
)
x, z = mesh((3000, 800), step)
true = qd.Model(np.where(z < 500, 2000.0, 2200.0), step, q=np.where(x < 1500, 50.0, np.inf))
data, common = shoot(true, 6 * step, 200 / step, 1.2, run.resources)
trials = np.array([1e4, 100, 65, 40, 25])
rho = [
    residual(
        qd.measure_attenuation(
            data, true.replace(velocity=2000.0, q=np.where(x < 1500, q, np.inf)), reference_x=2250, **common
        ),
        750,
    )
    / 2
    for q in trials
]
zero = 1 / np.interp(0, rho, 1 / trials)
run.claim(
    "E4",
    "ρ is monotonic in the migration Q and changes sign at the true value, 50",
    f"ρ = {np.round(rho, 1).tolist()} m for Q = {trials.astype(int).tolist()}; zero at Q = {zero:.1f}",
    (np.diff(rho) > 0).all() and abs(zero / 50 - 1) < 0.1,
)
charts = (
    qd.plot.Chart(
        "Time (ms)", "Fraction of its peak", {name: (1000 * times, p / p.max()) for name, p in pulses.items()}
    ),
    qd.plot.Chart("Depth (m)", "Image", {name: (depths[14000:18000], c[14000:18000]) for name, c in columns.items()}),
    qd.plot.Chart(
        "1/Q of the migration",
        "ρ (m)",
        {"Theory": (1 / trials, 250 * (1 / trials - 0.02))},
        {"Measured": (1 / trials, rho)},
    ),
)
run.figure("pulse_image_rho", qd.plot.charts(*charts))
