"""Stored wavefields correlated at subsurface offsets, I(h, x) = Σₜ a(x − h, t) b(x + h, t), as a matrix's band."""

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view

from qdevito.arrays import Array
from qdevito.oneway.correlation import overlaps

# Rows in a block of the band: more waste products outside it, and fewer slow BLAS down.
_ROWS = 16


class Band:
    """For real fields (lines, `size`, k) and half-offsets of up to `offset_cells`.

    The two points of a product are an even number of cells apart, so even and odd points make separate matrices. Their
    bands are held as dense `blocks` (lines, blocks, parity, rows, rows + 2 offset_cells).
    """

    def __init__(self, size: int, offset_cells: int) -> None:
        self.size, self.offset_cells = size, offset_cells
        self._count = -(-size // (2 * _ROWS))

    def field(self, lines: int, samples: int, dtype: type) -> Array:
        """A zero field, with margins; its values go in `interior`."""
        return np.zeros((lines, 2 * _ROWS * self._count + 4 * self.offset_cells, samples), dtype)

    def interior(self, field: Array) -> Array:
        """The part (lines, size, k) of a `field` that holds values."""
        return field[:, 2 * self.offset_cells : 2 * self.offset_cells + self.size]

    def correlate(self, first: Array, second: Array) -> Array:
        """The blocks of two fields."""
        return np.asarray(self._rows(first) @ self._windows(second))

    def multiply(self, blocks: Array, second: Array, out: Array) -> None:
        """The transpose of `correlate` in its first field, written to the field `out`."""
        np.matmul(blocks, self._windows(second).swapaxes(-1, -2), out=self._rows(out))

    def to_image(self, blocks: Array) -> Array:
        """The image (offsets, lines, size) that `blocks` hold."""
        by_source = self._diagonals(blocks).reshape(2 * self.offset_cells + 1, len(blocks), -1)
        image = np.zeros((*by_source.shape[:2], self.size), blocks.dtype)
        for index, (midpoints, sources) in enumerate(overlaps(self.size, self.offset_cells)):
            image[index, :, midpoints] = by_source[index, :, sources]
        return image

    def to_blocks(self, image: Array) -> Array:
        """The transpose of `to_image`. Those of `image[::-1]` serve for the second field."""
        by_source = np.zeros((*image.shape[:2], 2 * _ROWS * self._count), image.dtype)
        for index, (midpoints, sources) in enumerate(overlaps(self.size, self.offset_cells)):
            by_source[index, :, sources] = image[index, :, midpoints]
        blocks = np.zeros((image.shape[1], self._count, 2, _ROWS, _ROWS + 2 * self.offset_cells), image.dtype)
        diagonals = self._diagonals(blocks)
        diagonals[...] = by_source.reshape(diagonals.shape)
        return blocks

    def _diagonals(self, blocks: Array) -> Array:
        """A view (offsets, lines, blocks, rows, parity)."""
        line, block, parity, row, column = blocks.strides
        shape = (2 * self.offset_cells + 1, len(blocks), self._count, _ROWS, 2)
        return as_strided(blocks, shape, (column, line, block, row + column, parity))

    def _rows(self, field: Array) -> Array:
        """A view (lines, blocks, parity, rows, k)."""
        inside = field[:, 2 * self.offset_cells : field.shape[1] - 2 * self.offset_cells]
        return inside.reshape(len(field), self._count, _ROWS, 2, -1).swapaxes(2, 3)

    def _windows(self, field: Array) -> Array:
        """A view (lines, blocks, parity, k, rows + 2 offset_cells)."""
        pairs = field.reshape(len(field), -1, 2, field.shape[-1])
        return sliding_window_view(pairs, _ROWS + 2 * self.offset_cells, axis=1)[:, ::_ROWS]


def correlate(first: Array, second: Array, offset_cells: int) -> Array:
    """The extended image (offsets, x, [y,] z) of two wavefields (times, x, [y,] z)."""
    if not offset_cells:
        return np.asarray(np.einsum("t...,t...->...", first, second)[None])
    band, image = Band(first.shape[1], offset_cells), np.empty((2 * offset_cells + 1, *first.shape[1:]), first.dtype)
    for slab in _slabs(first):
        image[slab] = band.to_image(band.correlate(_field(band, first[slab]), _field(band, second[slab]))).swapaxes(
            1, 2
        )
    return image


def spread(residual: Array, second: Array) -> None:
    """Overwrite `second` with the transpose of `correlate` in its first wavefield, applied to `residual`."""
    if len(residual) == 1:
        second *= residual
        return
    band = Band(second.shape[1], len(residual) // 2)
    for slab in _slabs(second):
        field = _field(band, second[slab])
        out = np.zeros_like(field)
        band.multiply(band.to_blocks(residual[slab].swapaxes(1, 2)), field, out)
        second[slab] = band.interior(out).T


def _slabs(wavefield: Array) -> list[tuple[slice | int, ...]]:
    """Indices of pieces (times, x, depths) that are small enough to transpose within the cache."""
    lines, depths = np.ndindex(wavefield.shape[2:-1]), range(0, wavefield.shape[-1], 16)
    return [(slice(None), slice(None), *line, slice(top, top + 16)) for line in lines for top in depths]


def _field(band: Band, slab: Array) -> Array:
    field = band.field(slab.shape[-1], len(slab), slab.dtype.type)
    band.interior(field)[...] = slab.T
    return field
