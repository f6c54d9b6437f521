"""Small cases for the tests of gathers and of Q analysis."""

from functools import cache

import numpy as np
from oracles import futterman, green, trace
from scipy.ndimage import gaussian_filter

import qdevito as qd

ONE_CORE = qd.Resources(workers=1, threads=1)
DOUBLE = qd.Numerics(precision="float64", boundary_width=8)


@cache
def plane_reflector(q=50.0, depth=500.0, dip=0.0):
    """Closed-form echoes of a plane, `depth` m below x = 1200 m in rock of 2000 m/s, and the lossless model."""
    x, times = np.arange(0, 2401, 12.5), np.arange(0, 1.1, 0.004)
    normal = np.array([-np.sin(np.radians(dip)), np.cos(np.radians(dip))])
    sources, receivers = np.column_stack([x[24:-23:4], 0 * x[24:-23:4]]), np.column_stack([x, 0 * x])
    images = sources + 2 * (([1200, depth] - sources) @ normal)[:, None] * normal
    distances = np.linalg.norm(receivers - images[:, None], axis=-1)
    table = np.arange(distances.min(), distances.max() + 2, 1.0)
    wavenumber = futterman(2000, q, 25)
    long = np.arange(0, 2.2, 0.004)
    size, frequencies = len(long), np.fft.rfftfreq(len(long), 0.004)[1:]
    spectrum = np.fft.rfft(trace(np.ones_like, long, 25, 0.06))[1:]
    # Hankel functions are slow, so their smooth part is interpolated in distance.
    k = wavenumber(2 * np.pi * frequencies)
    smooth = green(k, table[::20, None], 2) * np.exp(1j * k * table[::20, None])
    nearest = np.minimum(np.rint((distances - table[0]) / 20).astype(int), len(smooth) - 1)
    traces = [
        np.fft.irfft(np.pad(spectrum * smooth[n] * np.exp(-1j * k * r[:, None]), ((0, 0), (1, 0))), size)[
            :, : len(times)
        ]
        for n, r in zip(nearest, distances, strict=True)
    ]
    survey = qd.Survey(sources, receivers, qd.ricker(25, 0.06), times[-1], 0.004)
    return qd.Data(survey, traces), qd.Model(2000.0, (12.5, 10.0), shape=(len(x), 86))


def smooth_noise(shape, seed):
    """A smooth random field whose largest magnitude is 1."""
    field = gaussian_filter(np.random.default_rng(seed).normal(size=shape), 3)
    return field / np.abs(field).max()


@cache
def tiny(ndim=2, shots=6):
    """One-way echoes of two reflectors under a lossy lens, and a rough guess at the model."""
    shape = (64, 32) if ndim == 2 else (30, 6, 26)
    z, x = 20.0 * np.arange(shape[-1]), 20.0 * np.arange(shape[0])
    lens = np.exp(-(((x.reshape(-1, *[1] * (ndim - 1)) - 0.68 * x[-1]) / 180) ** 2) - ((z - 200) / 100) ** 2)
    guess = qd.Model(2000 + 0.3 * z + 30 * smooth_noise(shape, 0), 20.0, q=1 / (0.01 + 0.005 * smooth_noise(shape, 1)))
    lines = [[]] if ndim == 2 else [[20.0], [80.0]]
    sources = [[position, *lines[0], 20.0] for position in np.linspace(0.08, 0.92, shots if ndim == 2 else 2) * x[-1]]
    receivers = [[position, *line, 25.0] for position in x[1:-1] for line in lines]
    survey = qd.Survey(sources, receivers, qd.ricker(12), 0.8, 0.008)
    reflectivity = np.zeros(shape)
    reflectivity[..., [-11, -7]] = 0.1
    true = guess.replace(q=1 / (guess.inverse_q + 0.088 * lens))
    return qd.Data.from_vector(survey, qd.one_way_born(true, survey, resources=ONE_CORE) @ reflectivity.ravel()), guess
