"""Li et al. (2023), row 7: explicitly stabilised Q-RTM of a noisy land line.

p_tt / c² = ∇²p + dispersion − loss, with each wavenumber damped at the rate σ k⁶

python examples/li_2023/land_line.py [--size large]      10 s on one core; large 30 minutes; published, hours
"""

import sys
from pathlib import Path

import numpy as np

import qdevito as qd

sys.path.insert(0, str(Path(__file__).parents[1]))
from experiment import Experiment
from image_measures import centroid, correlation, listed, rms_ratio
from marmousi_with_q import empirical_q, smoothed
from overthrust import overthrust

run = Experiment(__doc__)
shape, shots, duration, spread = run.pick(
    ((120, 80), 4, 1.2, 700.0), ((900, 300), 48, 5.0, 3000.0), ((900, 300), 240, 5.0, 3000.0)
)
run.setup(
    f"The field data are not public. The stand-in is the overthrust section on {shape[0]} × {shape[1]} cells of 20 m "
    f"(published: 900 × 300, 240 shots), with Q = 3 v^2.2 (v in km/s), {shots} shots of 15 Hz from the gsls equation, "
    "and white noise 20 dB below the reflections. The stabiliser follows from that noise."
)
velocity = overthrust(shape, *run.pick((340, 480), (0, 799)))
earth = qd.Model(velocity, 20.0, q=empirical_q(smoothed(velocity, 2)) * 3 / 14)
smooth, x = earth.replace(velocity=smoothed(velocity, 3)), earth.grid.axes[0]
positions = (np.arange(shots) + 0.5) * x[-1] / shots
spreads = [[[at, 20.0] for at in x[np.abs(x - source) <= spread]] for source in positions]
survey = qd.Survey([[at, 20.0] for at in positions], spreads, qd.ricker(15.0), duration, 0.004)
options = {"numerics": qd.Numerics(aperture=spread / 2), "resources": run.resources}
clean, mute, random = (
    qd.generate("gsls", earth, survey, **options).forward(),
    qd.Mute(2300.0, 0.2),
    np.random.default_rng(7),
)
level = 0.1 * np.mean([np.std(shot.traces * mute.weights(shot.offsets, shot.times)) for shot in clean])
data = qd.Data(survey, [shot.traces + level * random.standard_normal(shot.traces.shape, np.float32) for shot in clean])

options["numerics"] = qd.Numerics(aperture=spread / 2, expansion="taylor")
before = qd.migrate(data, smooth, compensate=False, mute=mute, **options).values
after = qd.migrate(data, smooth, stabiliser=qd.Explicit(order=6), gain_limit="record", mute=mute, **options).values
images, deep = (
    {"uncompensated": before, "compensated": after},
    np.s_[shape[0] // 6 : -shape[0] // 6, shape[1] // 2 : -5],
)
run.figure("images", qd.plot.comparison(images, earth.grid.axes, deep, clip=95))

stronger = rms_ratio(after[deep], before[deep])
run.claim("Li 7", "Compensation strengthens the deep events.", f"{stronger:.1f} times in RMS", stronger > 1.2)
mean = {name: centroid(image[deep], 20.0) for name, image in images.items()}
run.claim(
    "Li 7",
    "It raises the high wavenumbers.",
    f"centroid (cycles/km): {listed(mean, '.2f')}",
    mean["compensated"] > mean["uncompensated"],
)
# The dips blur this measure in both images alike.
alike = {name: correlation(image[deep][3:], image[deep][:-3]) for name, image in images.items()}
run.claim(
    "Li 7",
    "It improves their continuity.",
    f"correlation of traces 60 m apart: {listed(alike, '.3f')}",
    alike["compensated"] > alike["uncompensated"] + 0.005,
)
