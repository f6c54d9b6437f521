"""How the gain limit holds on long and noisy records.

    python benchmarks/gain_limit.py chimney     the gas chimney from 2.4, 6 and 10 s, clean and noisy; 6 minutes
    python benchmarks/gain_limit.py sections    six random sections of Marmousi2 and the overthrust; 3 minutes
    python benchmarks/gain_limit.py low-q       Q = 10 over 4 s, clean and noisy; 30 s
    python benchmarks/gain_limit.py cost        CPU time against gain_limit="record"; 1 minute

All run on one core, and all but low-q need the public models. Data are modelled by `gsls` and migrated by `fractional`.
Each image is compared with the acoustic image of lossless, noise-free data of the same length.
"""

import argparse

import numpy as np
from compensation import ONE_CORE, correlation, header, misfit, rms_ratio, row, smoothed, timed

import qdevito as qd

NOISE = 10  # dB below the muted data
CHIMNEY_MUTE, BENEATH_CHIMNEY = qd.Mute(1500.0, 0.25), np.s_[155:276, 80:151]


def modelled(earth, survey):
    """The lossless data and the lossy ones."""
    return [qd.generate(name, earth, survey, resources=ONE_CORE).forward() for name in ("acoustic", "gsls")]


def first(data, duration):
    survey = data.survey.replace(duration=duration)
    return qd.Data(survey, [traces[:, : survey.samples] for traces in data.traces])


def with_noise(data, level_of, mute, seed=0):
    """`data` with white noise, `NOISE` dB below the RMS of the muted data `level_of`."""
    power = np.mean([(gather.traces * mute.weights(gather.offsets, gather.times)) ** 2 for gather in level_of])
    level, random = np.float32(np.sqrt(power) * 10 ** (-NOISE / 20)), np.random.default_rng(seed)
    return qd.Data(data.survey, [t + level * random.standard_normal(t.shape, np.float32) for t in data.traces])


def migrate(data, model, mute, **options):
    return qd.migrate(data, model, mute=mute, resources=ONE_CORE, **options)


def chimney_data(duration, shots=range(6)):
    earth = qd.io.public_model("gas_chimney")
    sources, receivers = [[925 + 625.0 * i, 25.0] for i in shots], [[x, 25.0] for x in earth.grid.axes[0]]
    return modelled(earth, qd.Survey(sources, receivers, qd.ricker(15.0, 0.1), duration, 0.002))


def chimney():
    smooth, (lossless, lossy) = qd.io.public_model("gas_chimney", smooth=True), chimney_data(10.0)
    noisy = with_noise(lossy, first(lossy, 2.4), CHIMNEY_MUTE)
    header("Record (s)", "Clean: misfit", "`max_gain`", "Noisy: misfit", "`max_gain`")
    for duration in (2.4, 6.0, 10.0):
        reference = migrate(first(lossless, duration), smooth, CHIMNEY_MUTE, compensate=False).values[BENEATH_CHIMNEY]
        cells = []
        for data in (lossy, noisy):
            image = migrate(first(data, duration), smooth, CHIMNEY_MUTE)
            cells += [f"{misfit(image.values[BENEATH_CHIMNEY], reference):.3f}", image.settings["max_gain"].value]
        row(duration, *cells)


def random_section(name, random):
    """A section of 180 by 140 cells and its smooth twin. Q rises with velocity to 200, around a body of Q = 20."""
    whole = qd.io.public_model(name)
    left = int(random.integers(whole.grid.shape[0] - 180))
    velocity = whole.velocity[left : left + 180, :140]
    smooth = smoothed(velocity, 4)
    lowest = random.uniform(25, 60)
    background = 1 / (lowest + (200 - lowest) * ((smooth - smooth.min()) / np.ptp(smooth)) ** random.uniform(1, 2))
    x, z = np.ogrid[:180, :140]
    centre, radii = random.integers([60, 30], [120, 60]), random.uniform([20, 8], [50, 20])
    body = np.exp(-((((x - centre[0]) / radii[0]) ** 2 + ((z - centre[1]) / radii[1]) ** 2) ** 2))
    earth = qd.Model(velocity, whole.grid.spacing, q=1 / (background + (1 / 20 - background) * body))
    return left * whole.grid.spacing[0], earth, earth.replace(velocity=smooth)


def sections():
    header("Model", "From x (km)", "`max_gain`", "Misfit uncompensated", "Misfit compensated")
    for seed, name in enumerate(["marmousi2", "overthrust"] * 3, start=1):
        left, earth, smooth = random_section(name, np.random.default_rng(seed))
        spacing, frequency = earth.grid.spacing[0], 9.5 if name == "marmousi2" else 12.0
        sources = [[cell * spacing, 2 * spacing] for cell in (45, 90, 135)]
        receivers = [[x, 2 * spacing] for x in earth.grid.axes[0]]
        lossless, lossy = modelled(earth, qd.Survey(sources, receivers, qd.ricker(frequency), 6.0, 0.004))
        mute, deep = qd.Mute(float(earth.velocity[:, :3].mean()), 3 / frequency), np.s_[25:155, 70:135]
        noisy = with_noise(lossy, lossy, mute, seed)
        reference, plain = (migrate(data, smooth, mute, compensate=False).values[deep] for data in (lossless, noisy))
        image = migrate(noisy, smooth, mute)
        misfits = (f"{misfit(values, reference):.2f}" for values in (plain, image.values[deep]))
        row(name, f"{left / 1000:.1f}", image.settings["max_gain"].value, *misfits)


def low_q():
    x, z = np.meshgrid(15.0 * np.arange(80), 15.0 * np.arange(200), indexing="ij")
    smooth = qd.Model(2000 + 0.3 * z, 15.0, q=10.0)
    earth = smooth.replace(velocity=smooth.velocity + 150 * np.sign(np.sin((z - 0.1 * x) / 70)) * (z > 300))
    survey = qd.Survey([[600.0, 20.0]], [[at, 20.0] for at in x[:, 0]], qd.ricker(15.0), 4.0, 0.004)
    (lossless, lossy), mute, window = modelled(earth, survey), qd.Mute(2000.0, 0.25), np.s_[15:65, 25:190]
    reference = migrate(lossless, smooth, mute, compensate=False).values
    header("Options", "Correlation", "RMS ratio", "Largest value, against the lossless image's")
    for options in ({"compensate": False}, {"gain_limit": "record"}, {}):
        image = migrate(lossy, smooth, mute, **options).values
        pair, largest = (image[window], reference[window]), np.abs(image).max() / np.abs(reference).max()
        row(options or "default", f"{correlation(*pair):.2f}", f"{rms_ratio(*pair):.2f}", f"{largest:.2f}")
    noisy = with_noise(lossy, lossy, mute)
    header("With noise", "Correlation", "Misfit")
    for options in ({"compensate": False}, {"gain_limit": "record"}, {}):
        pair = migrate(noisy, smooth, mute, **options).values[window], reference[window]
        row(options or "default", f"{correlation(*pair):.2f}", f"{misfit(*pair):.2f}")


def cost():
    smooth, (_, lossy) = qd.io.public_model("gas_chimney", smooth=True), chimney_data(2.4, shots=(2, 3))
    noisy = with_noise(lossy, lossy, CHIMNEY_MUTE)
    header("Data", "CPU seconds by event", "By record", "Ratio")
    for name, data in (("clean", lossy), ("noisy", noisy)):
        turns = [
            [timed(migrate, data, smooth, CHIMNEY_MUTE, gain_limit=limit)[1] for limit in ("event", "record")]
            for _ in range(3)
        ]
        event, record = np.min(turns, axis=0)
        row(name, f"{event:.1f}", f"{record:.1f}", f"{event / record:.2f}")


if __name__ == "__main__":
    parts = {"chimney": chimney, "sections": sections, "low-q": low_q, "cost": cost}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
