"""A Devito user's script that gains Q-compensated RTM in ten lines.

    python examples/devito_q_rtm.py [PICTURE]        under a minute

The first part is Devito alone: a model, a geometry and a viscous wave equation, in its examples' km/s, ms and kHz.
"""

import sys

import numpy as np
from devito import Constant, Eq, TimeFunction
from examples.seismic import AcquisitionGeometry, SeismicModel

import qdevito as qd

# A flat reflector at 600 m, beneath a gas pocket of Q = 20.
x, z = np.meshgrid(np.arange(141) * 10.0, np.arange(76) * 10.0, indexing="ij")
vp = np.where(z < 600, 2.0, 2.4)
qp = 1 / (1 / 1000 + np.exp(-(((x - 950) / 200) ** 4) - ((z - 300) / 130) ** 4) / 20)
earth = SeismicModel((0, 0), (10.0, 10.0), vp.shape, 8, vp, nbl=10, qp=qp)
spread = np.column_stack([x[:, 0], np.full(141, 20.0)])
geometry = AcquisitionGeometry(earth, spread, [700, 20], t0=0, tn=900, f0=0.018, src_type="Ricker")

u, w0 = TimeFunction(name="u", grid=earth.grid, time_order=2, space_order=8), Constant(name="w0")
viscous = u.dt.laplace / (earth.qp * w0)

# The ten lines.
equation = qd.from_devito(Eq(earth.m * u.dt2, u.laplace + qd.loss(viscous)), names={"vp": "v", "qp": "q"})
model = qd.from_devito(earth)
survey = qd.from_devito(geometry).replace(sources=spread[10::15], receivers=spread)
data = qd.generate(equation, model, survey).forward()
smooth, mute = model.replace(velocity=2000), qd.Mute(velocity=2000, delay=0.2)
before = qd.migrate(data, smooth, equation=equation, mute=mute, compensate=False)
after = qd.migrate(data, smooth, equation=equation, mute=mute)
images = {"RTM": before.values, "Q-compensated RTM": after.values}
figure = qd.plot.images(images, model.grid.axes)
qd.plot.save(figure, sys.argv[1] if len(sys.argv) > 1 else "devito_q_rtm.png")

for name, image in images.items():
    peaks = np.abs(image[:, 55:65]).max(axis=1)
    print(f"{name}: beneath the gas, the reflector has {peaks[95] / peaks[45]:.2f} of its strength in the clear")
