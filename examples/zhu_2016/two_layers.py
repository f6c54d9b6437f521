"""Zhu (2016), rows 1-3: imaging conditions, cutoffs and tapers, for one reflector beneath rock with Q = 30.

p_tt / c² = ∇²p + W(k) [dispersion − loss], with a Tukey window W on the fractional Laplacians

python examples/zhu_2016/two_layers.py [--size large]      15 s on one core; the published size 1 minute
"""

import sys
from pathlib import Path

import numpy as np

import qdevito as qd

sys.path.insert(0, str(Path(__file__).parents[1]))
from experiment import Experiment
from image_measures import listed, peak

run = Experiment(__doc__)
positions = run.pick(np.array([500.0, 1000.0, 1500.0]), np.arange(50.0, 2000.0, 100.0))
run.setup(
    f"Two layers of 2200 and 2600 m/s (our choice), Q = 30 at 1500 Hz, 200 × 100 cells of 10 m; {len(positions)} "
    "of the 20 shots, 25 Hz. Errors are those of the reflector's peak, as the mean at x = 0.5, 1 and 1.5 km."
)
depths = 10.0 * np.arange(100)
earth = qd.Model(np.tile(np.where(depths < 600, 2200.0, 2600.0), (200, 1)), 10.0, q=30.0, reference_frequency=1500.0)
smooth = earth.replace(velocity=np.tile(2400 + 200 * np.tanh((depths - 595) / 50), (200, 1)))
receivers = [[x, 50.0] for x in np.arange(10.0, 1990.0, 10.0)]
survey = qd.Survey([[x, 50.0] for x in positions], receivers, qd.ricker(25.0, 0.04), run.pick(0.7, 0.9), 0.001)
lossless = qd.generate("acoustic", earth.replace(q=None), survey, resources=run.resources).forward()
lossy = qd.generate("fractional", earth, survey, resources=run.resources).forward()


def migrate(data, **options):
    return qd.migrate(data, smooth, mute=qd.Mute(2000.0, 0.1), resources=run.resources, **options).values


def errors(image, reference):
    """In depth (m), and in amplitude as a fraction of the reference's."""
    ours, theirs = (np.array([peak(each[x, 45:80], 10.0) for x in (50, 100, 150)]) for each in (image, reference))
    return np.abs(ours[:, 0] - theirs[:, 0]).mean(), np.abs(ours[:, 1] / theirs[:, 1] - 1).mean()


def report(results):
    depth, amplitude = ({name: pair[index] for name, pair in results.items()} for index in (0, 1))
    return depth, amplitude, f"depth error (m): {listed(depth, '.1f')}; amplitude error: {listed(amplitude, '.1%')}"


images, results = {}, {}
for condition in ("cross-correlation", "source-normalised"):
    images[condition] = {
        "reference": migrate(lossless, compensate=False, condition=condition),
        "acoustic": migrate(lossy, compensate=False, condition=condition),
        "compensated": migrate(lossy, stabiliser=qd.Tukey(120.0, 0.2), condition=condition),
    }
    reference, *others = images[condition].values()
    results[condition] = dict(
        zip(("acoustic", "compensated"), (errors(each, reference) for each in others), strict=True)
    )
    run.figure(condition, qd.plot.comparison(images[condition], earth.grid.axes, np.s_[50:151, 45:80], title=condition))
    depth, amplitude, text = report(results[condition])
    run.claim(
        "Zhu 1",
        f"Acoustic RTM gives a weak, shifted reflector, and compensation cuts both errors ({condition}).",
        text,
        depth["compensated"] < depth["acoustic"] / 2 and amplitude["compensated"] < amplitude["acoustic"] / 2,
    )
depth, amplitude, text = report({condition: pair["compensated"] for condition, pair in results.items()})
run.claim("Zhu 1", "Depth errors are alike under both conditions.", text, np.ptp(list(depth.values())) < 2.5)
run.claim(
    "Zhu 1",
    "The amplitude error is smaller with cross-correlation.",
    text,
    amplitude["cross-correlation"] < amplitude["source-normalised"],
)

reference, usual = images["cross-correlation"]["reference"], images["cross-correlation"]["compensated"]
cutoffs = {f"{cutoff} Hz": migrate(lossy, stabiliser=qd.Tukey(cutoff, 0.2)) for cutoff in (60, 90)} | {"120 Hz": usual}
depth, amplitude, text = report({name: errors(image, reference) for name, image in cutoffs.items()})
# Differences of under 0.1 % in amplitude, or 0.5 m in depth, count as ties.
run.claim(
    "Zhu 2", "The amplitude error falls as the cutoff rises.", text, (np.diff([*amplitude.values()]) < 1e-3).all()
)
run.claim("Zhu 2", "The phase improves slightly as the cutoff rises.", text, depth["120 Hz"] < depth["60 Hz"] - 0.5)
none = results["cross-correlation"]["acoustic"]
run.claim(
    "Zhu 2",
    "Even a cutoff of 60 Hz beats no compensation.",
    report({"none": none, "60 Hz": errors(cutoffs["60 Hz"], reference)})[2],
    depth["60 Hz"] < none[0] and amplitude["60 Hz"] < none[1],
)

tapers = {f"taper {taper}": migrate(lossy, stabiliser=qd.Tukey(120.0, taper)) for taper in (0.6, 0.4)} | {
    "taper 0.2": usual
}
depth, amplitude, text = report({name: errors(image, reference) for name, image in tapers.items()})
run.claim(
    "Zhu 3",
    "Amplitude and phase errors are least with a taper of 0.2.",
    text,
    amplitude["taper 0.2"] < min(amplitude.values()) + 1e-3 and depth["taper 0.2"] < min(depth.values()) + 0.5,
)
traces = [
    {name: (depths[45:80], image[100, 45:80]) for name, image in ({"reference": reference} | group).items()}
    for group in (cutoffs, tapers)
]
run.figure("filters", qd.plot.charts(*(qd.plot.Chart("Depth (m)", "Amplitude at x = 1 km", each) for each in traces)))
