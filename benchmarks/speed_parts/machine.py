"""What the machine can do, and what we ask of it."""

from math import prod

import numpy as np
import pyfftw
import scipy.fft

from qdevito.generator.lowering.program import LoopNest


def bandwidth(watch):
    """The bytes a second that one core reads and writes while adding arrays far larger than its caches."""
    total, term = np.ones((2, 1 << 26), np.float32)
    (seconds,) = watch.seconds(lambda: np.add(total, term, out=total))
    return 3 * total.nbytes / seconds


def streamed_bytes(shot):
    """The least traffic of one step: each loop reads each of its arrays once, and writes each of its results once."""
    total = 0
    for nest in shot.program(shot.scheme.step()).actions:
        if isinstance(nest, LoopNest):
            kernel, products = nest.kernel, [product for sums in nest.kernel.temporaries for product in sums]
            read = {array for product in products for array in (product.array, *product.factors) if array is not None}
            read |= {store.array for store in kernel.stores if store.add}
            arrays = sum(kernel.layouts[array][0] != "line" for array in read) + len(kernel.stores)
            boxes = shot.domain.boxes(nest.support.region)
            total += 4 * arrays * sum(prod(stop - first for first, stop in box) for box in boxes)
    return total


def bare_transforms(shape, watch, repeats=50):
    """The seconds of a real float32 transform of that 2D shape, forward and inverse, by the best of three ways."""
    half = shape[1] // 2 + 1
    signal = pyfftw.zeros_aligned(shape, "float32")
    spectrum = pyfftw.zeros_aligned((shape[0], half), "complex64")
    padded = pyfftw.zeros_aligned((shape[0], -(-half // 8) * 8), "complex64")[:, :half]

    def planned(direction, *stages):
        return [pyfftw.FFTW(*stage, direction, ("FFTW_MEASURE",), 1).execute for stage in stages]

    forward = [
        planned("FFTW_FORWARD", (signal, spectrum, (0, 1))),
        planned("FFTW_FORWARD", (signal, padded, (1,)), (padded, padded, (0,))),
        [lambda: scipy.fft.rfft2(signal)],
    ]
    inverse = [
        planned("FFTW_BACKWARD", (spectrum, signal, (0, 1))),
        planned("FFTW_BACKWARD", (padded, padded, (0,)), (padded, signal, (1,))),
        [lambda: scipy.fft.irfft2(spectrum, shape)],
    ]
    for array in (signal, spectrum, padded):
        array[...] = 0  # Planning leaves junk, which repeated transforms would turn into infinities.

    def quickest(ways):
        return min(watch.seconds(*(lambda way=way: [call() for call in way * repeats] for way in ways))) / repeats

    return quickest(forward), quickest(inverse)
