"""The imaging condition of one-way migration, and its transpose."""

import ctypes

import numpy as np

from qdevito import fft
from qdevito.arrays import Array
from qdevito.oneway.loops import address, loops, record
from qdevito.oneway.window import Window

# The lines that loops.c correlates at once.
_GROUP = 8


class Correlation:
    """Re Σ sources(x − h) · receivers(x + h) over `rows` fields, on `levels`, at subsurface offsets h.

    These are inline half-offsets of up to `offset_cells`. Source fields are already conjugate.
    """

    def __init__(self, levels: int, rows: int, window: Window, offset_cells: int, dtype: type) -> None:
        self._loops, self._dtype, self._size = loops(dtype), dtype, window.sizes[-1]
        self._overlaps = overlaps(self._size, offset_cells)
        lines, lanes = window.points // self._size, ctypes.c_int64.in_dll(self._loops, "lanes").value
        padded = fft.aligned_zeros((_GROUP, 2 * self._size + 8 * offset_cells), dtype)
        self._pairs = record(rows, lines, self._size, offset_cells, padded)
        # A band of loops.c to each level; its last axis separates the real from the imaginary.
        self._shape = (levels, lines, 2 * self._size // lanes, 2 * offset_cells + 1, lanes // 2, 2)
        self._sums = fft.aligned_zeros(self._shape, dtype)

    def add(self, level: int, sources: Array, receivers: Array) -> None:
        """Add the correlation of two batches to the image."""
        self._loops.correlate(self._pairs, address(sources), address(receivers), address(self._sums[level]))

    def image(self) -> Array:
        """The sum so far (offsets, levels, points)."""
        by_source = np.moveaxis(self._sums[..., 0] - self._sums[..., 1], 3, 0)
        by_source = by_source.reshape(*by_source.shape[:3], self._size)
        image = np.zeros_like(by_source)
        for index, (midpoints, sources) in enumerate(self._overlaps):
            image[index, ..., midpoints] = by_source[index, ..., sources]
        return image.reshape(*image.shape[:2], -1)

    def load(self, residual: Array) -> None:
        """Take the `residual` (offsets, levels, points) from which `add_adjoint_source` makes the adjoint source."""
        lines = residual.reshape(*residual.shape[:2], -1, self._size)
        # To the receiver field, the source lies at the opposite offset.
        self._residuals = [self._bands(each) for each in (lines, lines[::-1])]

    def add_adjoint_source(self, level: int, fields: Array, out: Array) -> None:
        """Add to `out` the derivative of Σ residual · image by each half of `fields`: sources, then receivers."""
        half = len(fields) // 2
        self._loops.correlate_adjoint(
            self._pairs, address(out), address(fields[half:]), address(self._residuals[0][level])
        )
        self._loops.correlate_adjoint(
            self._pairs, address(out[half:]), address(fields), address(self._residuals[1][level])
        )

    def _bands(self, image: Array) -> Array:
        by_source: Array = np.zeros(image.shape, self._dtype)
        for index, (midpoints, sources) in enumerate(self._overlaps):
            by_source[index, ..., sources] = image[index, ..., midpoints]
        bands = fft.aligned_zeros(self._shape, self._dtype)
        bands[..., 0] = bands[..., 1] = np.moveaxis(by_source.reshape(*image.shape[:3], self._shape[2], -1), 0, 3)
        return bands


def overlaps(size: int, offset_cells: int) -> list[tuple[slice, slice]]:
    """For each half-offset h, the midpoints x with both points inside a line of `size`, and the first points x − h."""
    spans = [(h, abs(h), max(abs(h), size - abs(h))) for h in range(-offset_cells, offset_cells + 1)]
    return [(slice(start, stop), slice(start - h, stop - h)) for h, start, stop in spans]
