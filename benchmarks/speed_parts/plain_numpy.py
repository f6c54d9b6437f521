"""Our scheme for the fractional equation in plain NumPy: a stencil Laplacian, and low-rank spectral corrections.

It has a sponge, which is cheaper than our PML, and transforms the Laplacian once where we transform twice.
"""

import numpy as np

from qdevito.fft import smooth_size
from speed_parts import leapfrog

_WEIGHTS = (-205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560)
_HALO = len(_WEIGHTS) - 1


class PlainNumpy:
    """The scheme with `rank` inverse transforms a step, on a grid whose transforms are quick.

    Plain, it has NumPy's double precision and `fft2`. `tuned`, it has single precision and real transforms.
    """

    def __init__(self, case, time_step, rank, tuned):
        self.case, self.time_step, self.tuned = case, time_step, tuned
        self.name, self.dtype = ("tuned NumPy", np.float32) if tuned else ("plain NumPy", np.float64)
        self.steps = int(case.duration / time_step) + 2
        width, shape = case.boundary_width, case.model.grid.shape
        pads = [(width, smooth_size(n + 2 * width) - n - width) for n in shape]
        velocity, q = (np.pad(values, pads, "edge").astype(float) for values in (case.model.velocity, case.model.q))
        gamma = np.arctan(1 / q) / np.pi
        self.gain = ((time_step * velocity * np.cos(np.pi * gamma / 2)) ** 2).astype(self.dtype)
        depths = [np.pad(np.zeros(n), pad, "linear_ramp", end_values=1) for n, pad in zip(shape, pads, strict=True)]
        rate = 6 * velocity / (width * case.spacing) * np.add.outer(*(depth**2 for depth in depths))
        self.decay = np.exp(-rate * time_step).astype(self.dtype)
        self.modes = self._expand(velocity, gamma, rank)
        self.source = leapfrog.source(case, time_step, self.steps, relaxing=False)

    def _expand(self, velocity, gamma, rank):
        """Each mode's coefficient, and its multipliers on the Laplacian and on the Laplacian's rate of change."""
        omega, spacing = 2 * np.pi * self.case.frequency, self.case.spacing

        def symbols(cells, k):
            v, g = velocity.ravel()[cells, None], gamma.ravel()[cells, None]
            power = (v * k / omega) ** (2 * g)
            return np.hstack([power * np.cos(np.pi * g) - 1, power * np.sin(np.pi * g) * omega / (v * k)])

        sample = np.random.default_rng(0).integers(velocity.size, size=200)
        nodes = np.geomspace(0.4 * omega / velocity.max(), 2.5 * omega / velocity.min(), 16)
        basis = np.linalg.svd(symbols(sample, nodes), full_matrices=False)[2][:rank]
        coefficients = symbols(slice(None), nodes) @ basis.T
        kx = np.fft.fftfreq(velocity.shape[0], spacing)
        kz = (np.fft.rfftfreq if self.tuned else np.fft.fftfreq)(velocity.shape[1], spacing)
        k = 2 * np.pi * np.hypot.outer(kx, kz)
        k[0, 0] = k[0, 1]
        multipliers = (np.linalg.pinv(coefficients[sample]) @ symbols(sample, k.ravel())).reshape(rank, 2, *k.shape)
        multipliers[:, 1] /= 2 * omega * self.time_step
        return [
            (coefficient.reshape(velocity.shape).astype(self.dtype), *pair.astype(self.dtype))
            for coefficient, pair in zip(coefficients.T, multipliers, strict=True)
        ]

    def _laplacian(self, p):
        padded, (nx, nz), h = np.pad(p, _HALO), p.shape, _HALO
        weights = [weight / self.case.spacing**2 for weight in _WEIGHTS]
        total = 2 * weights[0] * p
        for j, weight in enumerate(weights[1:], 1):
            along_x = padded[h - j : h - j + nx, h:-h] + padded[h + j : h + j + nx, h:-h]
            total += weight * (along_x + padded[h:-h, h - j : h - j + nz] + padded[h:-h, h + j : h + j + nz])
        return total

    def shot(self, steps=None):
        case = self.case
        source, receivers = (tuple((case.cells(x) + case.boundary_width).T) for x in (case.source, case.receivers))
        p = previous = np.zeros_like(self.gain)
        forward, inverse = (np.fft.rfft2, np.fft.irfft2) if self.tuned else (np.fft.fft2, np.fft.ifft2)
        old = older = forward(p)
        traces = []
        for sample in self.source[:steps]:
            traces.append(p[receivers])
            force = self._laplacian(p)
            spectrum = forward(force)
            change = 3 * spectrum - 4 * old + older
            for coefficient, dispersion, loss in self.modes:
                force += coefficient * inverse(dispersion * spectrum + loss * change).real
            force[source] += sample
            p, previous = self.decay * (2 * p - self.decay * previous + self.gain * force), p
            old, older = spectrum, old
        return np.transpose(traces)

    def traces(self, result):
        return leapfrog.record(self.case, result, self.time_step)
