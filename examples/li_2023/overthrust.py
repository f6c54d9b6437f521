"""Stand-ins built from a section of the SEG/EAGE overthrust model."""

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

import qdevito as qd


def overthrust(shape, first=250, last=550):
    """The velocity of columns `first` to `last` on a grid of that `shape`; in 3D, sheared and folded along y."""
    section = qd.io.public_model("overthrust").velocity
    x, *y, z = np.meshgrid(*(np.linspace(0, 1, n, dtype=np.float32) for n in shape), indexing="ij", sparse=True)
    shear, fold = (0.15 * y[0], 0.06 * np.sin(np.pi * y[0])) if y else (0, 0)
    places = np.broadcast_arrays(first + (last - first) * (x + shear), 150 * z * (1 + fold))
    slowness = gaussian_filter(1 / section, (0.4 * (last - first) / shape[0], 0.4 * 150 / shape[-1]))
    return 1 / map_coordinates(slowness, places, order=1, mode="nearest")
