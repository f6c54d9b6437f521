"""Correlation at subsurface offsets, I(h, x) = Σₖ a(x − h, k) b(x + h, k), as a band of a matrix product."""

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view

from qdevito.arrays import Array

# Rows in a block of the band: more waste products outside it, and fewer slow BLAS down.
_ROWS = 16


class Band:
    """For real fields (lines, `size`, k) and half-offsets of up to `reach` cells.

    The two points of a product are an even number of cells apart, so even and odd points make separate matrices. Their
    bands are held as dense `blocks` (lines, blocks, parity, rows, rows + 2 reach).
    """

    def __init__(self, size: int, reach: int) -> None:
        self.size, self.reach = size, reach
        self._count = -(-size // (2 * _ROWS))

    def field(self, lines: int, samples: int, dtype: type) -> Array:
        """A zero field, with margins; its values go in `interior`."""
        return np.zeros((lines, 2 * _ROWS * self._count + 4 * self.reach, samples), dtype)

    def interior(self, field: Array) -> Array:
        """The part (lines, size, k) of a `field` that holds values."""
        return field[:, 2 * self.reach : 2 * self.reach + self.size]

    def correlate(self, first: Array, second: Array) -> Array:
        """The blocks of two fields."""
        return np.asarray(self._rows(first) @ self._windows(second))

    def multiply(self, blocks: Array, second: Array, out: Array) -> None:
        """The transpose of `correlate` in its first field, written to the field `out`."""
        np.matmul(blocks, self._windows(second).swapaxes(-1, -2), out=self._rows(out))

    def to_image(self, blocks: Array) -> Array:
        """The image (offsets, lines, size) that `blocks` hold."""
        by_source = self._diagonals(blocks).reshape(2 * self.reach + 1, len(blocks), -1)
        image = np.zeros((*by_source.shape[:2], self.size), blocks.dtype)
        for index, (midpoints, sources) in enumerate(self._overlaps()):
            image[index, :, midpoints] = by_source[index, :, sources]
        return image

    def to_blocks(self, image: Array) -> Array:
        """The transpose of `to_image`. Those of `image[::-1]` serve for the second field."""
        by_source = np.zeros((*image.shape[:2], 2 * _ROWS * self._count), image.dtype)
        for index, (midpoints, sources) in enumerate(self._overlaps()):
            by_source[index, :, sources] = image[index, :, midpoints]
        blocks = np.zeros((image.shape[1], self._count, 2, _ROWS, _ROWS + 2 * self.reach), image.dtype)
        diagonals = self._diagonals(blocks)
        diagonals[...] = by_source.reshape(diagonals.shape)
        return blocks

    def _overlaps(self) -> list[tuple[slice, slice]]:
        """For each half-offset h, the midpoints x with both points inside, and the first points x − h."""
        spans = [(h, abs(h), max(abs(h), self.size - abs(h))) for h in range(-self.reach, self.reach + 1)]
        return [(slice(start, stop), slice(start - h, stop - h)) for h, start, stop in spans]

    def _diagonals(self, blocks: Array) -> Array:
        """A view (offsets, lines, blocks, rows, parity)."""
        line, block, parity, row, column = blocks.strides
        shape = (2 * self.reach + 1, len(blocks), self._count, _ROWS, 2)
        return as_strided(blocks, shape, (column, line, block, row + column, parity))

    def _rows(self, field: Array) -> Array:
        """A view (lines, blocks, parity, rows, k)."""
        inside = field[:, 2 * self.reach : field.shape[1] - 2 * self.reach]
        return inside.reshape(len(field), self._count, _ROWS, 2, -1).swapaxes(2, 3)

    def _windows(self, field: Array) -> Array:
        """A view (lines, blocks, parity, k, rows + 2 reach)."""
        pairs = field.reshape(len(field), -1, 2, field.shape[-1])
        return sliding_window_view(pairs, _ROWS + 2 * self.reach, axis=1)[:, ::_ROWS]
