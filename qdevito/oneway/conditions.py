"""Imaging conditions for a batch whose first half holds conjugate source fields, and whose second receiver fields."""

import numpy as np

from qdevito.arrays import Array
from qdevito.oneway.offsets import Band


class Stacked:
    """Correlation at zero offset, for batches of `shape` on `levels`."""

    def __init__(self, levels: int, shape: tuple[int, ...], dtype: type) -> None:
        self._dtype, self._halves = dtype, (2, -1, 2 * shape[-1])
        self._sums: Array = np.zeros((levels, 2 * shape[-1]), dtype)
        self._scratch: Array = np.empty(np.prod(shape) * 2, dtype).reshape(self._halves)

    def add(self, level: int, sources: Array, receivers: Array) -> None:
        """Add Re Σ sources · receivers to the image."""
        first, second = (half.view(self._dtype).reshape(self._halves[1:]) for half in (sources, receivers))
        self._sums[level] += np.einsum("bp,bp->p", first, second)

    def image(self) -> Array:
        """The sum so far (offsets, levels, points)."""
        return np.asarray(self._sums[None, :, ::2] - self._sums[None, :, 1::2])

    def load(self, residual: Array) -> None:
        """Take the `residual` (offsets, levels, points) that `spread` sends back."""
        self._residual = np.repeat(residual[0].astype(self._dtype), 2, axis=-1)

    def spread(self, level: int, fields: Array, out: Array) -> None:
        """Add to `out` the derivative of Σ residual · image by each half of the batch `fields`."""
        np.multiply(fields.view(self._dtype).reshape(self._halves)[::-1], self._residual[level], out=self._scratch)
        out += self._scratch.view(out.dtype).reshape(out.shape)


class Extended:
    """Correlation at inline half-offsets of up to `reach` cells; otherwise as `Stacked`."""

    def __init__(self, levels: int, shape: tuple[int, ...], dtype: type, inline: int, reach: int) -> None:
        self._band, self._levels, self._dtype = Band(inline, reach), levels, dtype
        self._lines = shape[-1] // inline
        self._fields = [self._band.field(self._lines, shape[0] * shape[1], dtype) for _ in range(3)]
        complex_dtype = np.result_type(dtype, np.complex64)
        # Views (batch, lines, inline) of the fields that BLAS sees, in which real and imaginary parts are samples.
        self._views = [self._band.interior(field).view(complex_dtype).transpose(2, 0, 1) for field in self._fields]
        self._sums: dict[int, Array] = {}

    def add(self, level: int, sources: Array, receivers: Array) -> None:
        """Add Re Σ sources(x − h) · receivers(x + h) to the image."""
        self._views[0][...] = sources.reshape(self._views[0].shape)
        self._views[1][...] = receivers.reshape(self._views[1].shape).conj()
        blocks = self._band.correlate(self._fields[0], self._fields[1])
        if level in self._sums:
            self._sums[level] += blocks
        else:
            self._sums[level] = blocks

    def image(self) -> Array:
        """The sum so far (offsets, levels, points)."""
        image: Array = np.zeros((2 * self._band.reach + 1, self._levels, self._lines, self._band.size), self._dtype)
        for level, blocks in self._sums.items():
            image[:, level] = self._band.to_image(blocks)
        return image.reshape(*image.shape[:2], -1)

    def load(self, residual: Array) -> None:
        """Take the `residual` (offsets, levels, points) that `spread` sends back."""
        lines: Array = residual.astype(self._dtype).reshape(len(residual), -1, self._band.size)
        both = self._band.to_blocks(lines), self._band.to_blocks(lines[::-1])
        self._residuals = [blocks.reshape(self._levels, -1, *blocks.shape[1:]) for blocks in both]

    def spread(self, level: int, fields: Array, out: Array) -> None:
        """Add to `out` the derivative of Σ residual · image by each half of the batch `fields`."""
        halves = (2, *self._views[0].shape)
        for blocks, other, half in zip(self._residuals, fields.reshape(halves)[::-1], out.reshape(halves), strict=True):
            self._views[0][...] = other
            self._band.multiply(blocks[level], self._fields[0], self._fields[2])
            half += self._views[2]
