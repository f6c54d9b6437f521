"""Time tiling: a skewed tile of the grid takes several time steps while it is in cache (Wonnacott 2002).

Tiles run in rising order of x and y. Within a tile, each call works a little further back than the calls that it
depends on, so it finds all that it reads finished, and overwrites nothing that a later tile still needs. Every cell
therefore gets the very operations that it would get without tiles.
"""

from collections import defaultdict
from collections.abc import Hashable
from functools import lru_cache
from math import prod
from typing import NamedTuple

import numpy as np

from qdevito.arrays import Array

#: Larger than any grid.
WHOLE = 1 << 30
# A 2D tile of this size stays in a core's own cache. A 3D one cannot: it stays in the shared cache, and its slabs in
# the core's.
_TILE_BYTES = 1 << 19
_VOLUME_TILE, _SLAB = (32, 24), 2
_DEPTH = 16


class Access(NamedTuple):
    """A call's use of one of the `levels` of the numbered `array`, `lag` steps old, within `radius` along x and y."""

    array: int
    levels: int
    lag: int
    radius: tuple[int, int]
    writes: bool


class Tiling(NamedTuple):
    """Tiles of `x` by `y` cells take up to `depth` steps at a time, each step in slabs of `slab` cells along x.

    With several `threads`, each takes tiles of its own; with one, threads may share each loop.
    """

    x: int = WHOLE
    y: int = WHOLE
    depth: int = 1
    slab: int = WHOLE
    threads: int = 1


def choose_tiling(shape: tuple[int, ...], bytes_per_cell: int, threads: int, interrupted: bool) -> Tiling:
    """The tiles for a grid of that `shape`, whose steps may be `interrupted` by callbacks.

    The last axis stays whole, for the vector units and the prefetcher.
    """
    rows = _TILE_BYTES // (bytes_per_cell * prod(shape[1:]))
    if len(shape) == 3:
        tiling = Tiling(*_VOLUME_TILE, _DEPTH, _SLAB, threads)
    else:
        tiling = Tiling(max(rows, 16), WHOLE, _DEPTH, max(rows, 16), threads)
    # Threads follow one another a step apart in 2D, so they need a run of steps, and all need tiles.
    idle = threads > 1 and (shape[0] < threads * tiling.x or (interrupted and len(shape) == 2))
    return Tiling() if idle or 2 * rows >= shape[0] else tiling


@lru_cache(maxsize=64)
def skews(calls: tuple[frozenset[Access], ...], depth: int) -> Array:
    """How many cells back, along x and y, each call of `depth` steps must work; and, as a last row, the most of all."""
    table = np.zeros((depth * len(calls) + 1, 2), np.int64)
    for axis in range(2):
        # How far back the last writer of a level worked, and how far back a new one must, to spare all earlier uses.
        written: dict[Hashable, int] = defaultdict(lambda: -WHOLE)
        spared: dict[Hashable, int] = defaultdict(int)
        for index in range(depth * len(calls)):
            step, call = divmod(index, len(calls))
            uses = [((a.array, (step - a.lag) % a.levels), a.radius[axis], a.writes) for a in calls[call]]
            needs = ((spared if writes else written)[level] + radius for level, radius, writes in uses)
            table[index, axis] = skew = max([0, *needs])
            for level, radius, writes in uses:
                spared[level] = max(spared[level], skew + radius)
                if writes:
                    written[level] = skew + radius
    table[-1] = table.max(axis=0)
    return table
