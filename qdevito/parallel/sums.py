"""Adding up the results of tasks."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from qdevito.arrays import Array


class Patch(NamedTuple):
    """An array of this `shape` that is zero but for the `values` at its `slices`."""

    shape: tuple[int, ...]
    slices: tuple[slice, ...]
    values: Array


Terms: TypeAlias = Sequence[Array | Patch]


def add(totals: tuple[Array, ...], terms: Terms) -> tuple[Array, ...]:
    """Add `terms` to `totals` in place, in double precision. Empty `totals` stand for zero."""
    patches = [term if isinstance(term, Patch) else Patch(np.shape(term), (), term) for term in terms]
    totals = totals or tuple(np.zeros(p.shape, np.result_type(np.float64, p.values)) for p in patches)
    for total, patch in zip(totals, patches, strict=True):
        if tuple(patch.shape) != total.shape:
            raise ValueError(f"Tasks returned shapes {total.shape} and {patch.shape}, which cannot be added.")
        total[tuple(patch.slices)] += patch.values
    return totals


def add_all(results: Iterable[Terms]) -> tuple[Array, ...]:
    """The sum of `results`, term by term."""
    totals: tuple[Array, ...] = ()
    for terms in results:
        totals = add(totals, terms)
    return totals
