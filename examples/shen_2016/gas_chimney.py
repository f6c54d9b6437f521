"""From lossy shots and a smooth velocity to a Q model, and on to Q-RTM, on the gas-chimney model. Not in the thesis.

    J = ½ Σ W ρ²

    python examples/shen_2016/gas_chimney.py [--size large]

On one core it takes about 90 s, and 9 minutes at the published size.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from experiment import Experiment
from stand_ins import as_published, describe, q_figure, shoot

import qdevito as qd

run = Experiment(__doc__)
true, smooth = (qd.io.public_model("gas_chimney", smooth=each) for each in (False, True))
shot_spacing, iterations = run.pick((415, 2), (100, 20))
data, common = shoot(true, shot_spacing, 15, 2.4, run.resources)
run.setup(f"{qd.io.PUBLIC_MODELS['gas_chimney']} {describe(true, data)}; no update above 300 m.")

start = smooth.replace(q=None)
below_water = np.broadcast_to(smooth.grid.axes[1] > 300, smooth.grid.shape)
result = qd.invert(data, start, reference_x=1200, mask=below_water, iterations=iterations, **common)
models = {"No Q": start, "Estimated Q": result.model, "True Q": smooth}
images = {name: qd.migrate(data, model, **as_published(model), **common).values for name, model in models.items()}

BENEATH, FLANKS, DEPTHS = np.r_[185:265], np.r_[40:120, 320:370], slice(80, 125)
plain, found, wanted = (np.std(image[BENEATH, DEPTHS]) / np.std(image[FLANKS, DEPTHS]) for image in images.values())
run.claim(
    "Chimney",
    "Beneath the chimney, the amplitude relative to the flanks comes within 25 % of that in the true-Q image",
    f"{found / wanted:.0%} of it after {len(result.objective) - 1} iterations; with no Q, {plain / wanted:.0%}",
    abs(found / wanted - 1) < min(0.25, abs(plain / wanted - 1)),
)
run.figure("q", q_figure({"True": smooth, "Estimated": result.model}))
balanced = {name: image * true.grid.axes[1] / 1000 / np.std(image[FLANKS, DEPTHS]) for name, image in images.items()}
run.figure("images", qd.plot.images(balanced, true.grid.axes, label="Amplitude × depth, relative to the flanks"))
