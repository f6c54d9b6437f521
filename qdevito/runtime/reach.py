"""The part of the grid that matters at a given time: what the source has reached, and the receivers can still hear."""

from dataclasses import dataclass

import numpy as np

from qdevito.arrays import Array
from qdevito.runtime.domain import VECTOR, Domain, Span

#: The box changes at multiples of this many steps.
STRIDE = 16
# Cells ahead of the front: the interpolation's and the stencil's reach, and the tail of a discrete wavefront.
_MARGIN = 14


@dataclass(frozen=True, eq=False)
class Reach:
    """`boxes`[i] holds, for each axis, the span of the points that matter in the steps of stride i."""

    boxes: Array

    def box(self, step: int) -> list[Span]:
        """The points that matter at `step`."""
        return [(first, stop) for first, stop in self.boxes[step // STRIDE].tolist()]


def reach(
    domain: Domain, cells_per_step: Array, steps: int, lead: float, source: Array, receivers: Array | None
) -> Reach:
    """Bound the waves by the greatest speed at the depths that they can have reached.

    `cells_per_step` is that speed for each axis (rows) at each depth index of the domain (columns). `lead` is a margin
    in steps. Positions are indices of the domain; without `receivers`, all that the source has reached matters.
    """
    starts = np.arange(0, steps, STRIDE)
    boxes = _cone(cells_per_step, starts + STRIDE + lead, source)
    if receivers is not None:
        heard = _cone(cells_per_step, (steps - starts + lead)[::-1], receivers)[::-1]
        boxes = np.stack([np.maximum(boxes[..., 0], heard[..., 0]), np.minimum(boxes[..., 1], heard[..., 1])], -1)
    boxes = np.stack([np.floor(boxes[..., 0]), np.ceil(boxes[..., 1]) + 1], -1).astype(int)
    boxes[:, -1, 0] = boxes[:, -1, 0] // VECTOR * VECTOR
    boxes[:, -1, 1] = -(-boxes[:, -1, 1] // VECTOR) * VECTOR
    return Reach(np.clip(boxes, 0, np.array(domain.shape)[:, None]))


def _cone(cells_per_step: Array, times: Array, points: Array) -> Array:
    """For each of the rising `times` (steps) and each axis, how far waves from `points` may have come."""
    low, high = points.min(axis=0) - _MARGIN, points.max(axis=0) + _MARGIN
    depths = np.arange(cells_per_step.shape[1])
    arrival = np.cumsum(1 / cells_per_step[-1])
    top = np.interp(np.interp(low[-1], depths, arrival) - times, arrival, depths)
    bottom = np.interp(np.interp(high[-1], depths, arrival) + times, arrival, depths)
    within = (depths >= top[:, None] - 1) & (depths <= bottom[:, None] + 1)
    spans = []
    for axis, speeds in enumerate(cells_per_step[:-1]):
        distance = np.cumsum((within * speeds).max(axis=1) * np.diff(times, prepend=0))
        spans.append([low[axis] - distance, high[axis] + distance])
    return np.array([*spans, [top, bottom]]).transpose(2, 0, 1)
