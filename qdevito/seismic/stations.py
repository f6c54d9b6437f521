"""Surveyed positions, which are never exact: telling which are one station, and which lie in a model."""

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.seismic.grid import Grid

OUTSIDE_CURE = (
    'If the stations are right, set outside = "drop" in [survey] to leave out their traces, or outside = "extend" to '
    "pad the model with its edge values."
)


def group_points(points: Array, tolerance: ArrayLike) -> Array:
    """Number the `points` from 0, so that those within `tolerance` (m, for all axes or each) share a number.

    Each group gathers around its first point in sorted order, so a row of close points does not chain into one.
    """
    from scipy.spatial import cKDTree

    distinct, places = np.unique(points, axis=0, return_inverse=True)
    scaled = (distinct - distinct[0]) / np.asarray(tolerance)
    tree, labels, count = cKDTree(scaled), np.full(len(distinct), -1), 0
    for first, point in enumerate(scaled):
        if labels[first] < 0:
            near = np.array(tree.query_ball_point(point, 1 + 1e-6, p=np.inf))
            labels[near[labels[near] < 0]] = count
            count += 1
    return labels[places.ravel()]


def traces_inside(grid: Grid, sources: Array, receivers: Array) -> tuple[Array, str]:
    """Which traces have both their source and their receiver in `grid`, and a sentence on those that have not.

    Raises:
        InputError: If there are none.
    """
    shot_inside = grid.contains(sources)
    inside = shot_inside & grid.contains(receivers)
    if not inside.any():
        try:
            grid.require_inside("sources", sources)
            grid.require_inside("receivers", receivers)
        except InputError as error:
            raise InputError(f"outside = 'drop' would leave no trace, since the {error}") from None
    return inside, (
        f"{np.count_nonzero(~inside):,} of {len(inside):,} traces are dropped: {np.count_nonzero(~shot_inside):,} have "
        f"their source outside the model, and {np.count_nonzero(shot_inside & ~inside):,} their receiver."
    )
