"""Q-compensated reverse-time migration beneath the gas chimney of the BP model.

    p_tt / c² = ∇²p + dispersion ∓ loss, with fractional Laplacians for both (Zhu & Harris 2014)

Shots are modelled with and without loss, and migrated in the smoothed velocity with default settings.

    python examples/gas_chimney.py [--shots 24] [--equation gsls] [-o gas_chimney.png]

It takes several minutes on one core, and less with --equation gsls, which models the data by another law.
"""

import argparse

import numpy as np
from image_measures import correlation, rms_ratio
from scipy.ndimage import laplace

import qdevito as qd

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("--shots", type=int, default=24)
parser.add_argument("--equation", default="fractional", help="that models the lossy data")
parser.add_argument("--cores", type=int, help="by default, all")
parser.add_argument("-o", "--output", default="gas_chimney.png")
arguments = parser.parse_args()
resources = qd.Resources(workers=arguments.cores, threads=1) if arguments.cores else None

print(qd.io.PUBLIC_MODELS["gas_chimney"])
earth, smooth = qd.io.public_model("gas_chimney"), qd.io.public_model("gas_chimney", smooth=True)
sources = [[x, 25.0] for x in np.linspace(925, 4050, arguments.shots)]
survey = qd.Survey(sources, [[x, 25.0] for x in earth.grid.axes[0]], qd.ricker(15.0, 0.1), 2.4, 0.002)

lossless = qd.generate("acoustic", earth.replace(q=None), survey, resources=resources).forward()
lossy = qd.generate(arguments.equation, earth, survey, resources=resources).forward()

options = {"mute": qd.Mute(1500.0, 0.25), "resources": resources}
reference = qd.migrate(lossless, smooth, compensate=False, **options)
images = {
    "Uncompensated": qd.migrate(lossy, smooth, compensate=False, **options),
    "Q-compensated": qd.migrate(lossy, smooth, **options),
}

for key, (value, reason) in images["Q-compensated"].settings.items():
    print(f"{key} = {value} ({reason})")
beneath = np.s_[155:276, 80:151]
for name, image in images.items():
    # A further Laplacian stresses the short wavelengths, which lose most.
    pair = laplace(image.values)[beneath], laplace(reference.values)[beneath]
    print(f"{name}: correlation {correlation(*pair):.3f}, RMS ratio {rms_ratio(*pair):.3f} beneath the chimney")
panels = {"Reference: no loss": reference, **images}
qd.plot.save(
    qd.plot.comparison(panels, earth.grid.axes, beneath, earth=("1/Q", earth.inverse_q), clip=96), arguments.output
)
