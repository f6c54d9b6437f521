"""Gathering irregular shots and offsets onto regular grids."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.seismic.data import Data

Lengths: TypeAlias = float | Sequence[float]
# A point within this fraction of a bin of an edge counts as on it, so that survey errors do not choose its side.
_ON_THE_EDGE = 0.02


@dataclass(frozen=True)
class Bins:
    """Grids for the sources, and for the receivers relative to their source.

    Each value is in metres: one number, or [inline, crossline] in 3D. An origin is the centre of any one cell; by
    default it is the one that moves the traces least.
    """

    source_spacing: Lengths
    offset_spacing: Lengths
    source_origin: Lengths | None = None
    offset_origin: Lengths | None = None

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if value is not None and not np.isfinite(value).all():
                raise InputError(f"bins.{key} = {value}: give finite lengths in metres.")
            if key in ("source_spacing", "offset_spacing") and not np.all(np.greater(value, 0)):
                raise InputError(f"bins.{key} = {value}: give positive lengths in metres.")


def bin_traces(data: Data, bins: Bins) -> Data:
    """Move each trace to its nearest cell, and average the live ones that share one. Empty cells are left out."""
    survey = data.survey
    offsets = [spread[:, :-1] - source[:-1] for source, spread in zip(survey.sources, survey.receivers, strict=True)]
    snapped = _snap("offset", np.concatenate(offsets), bins.offset_spacing, bins.offset_origin)
    offsets = np.split(snapped, np.cumsum([len(spread) for spread in offsets])[:-1])
    centres = _snap("source", survey.sources[:, :-1], bins.source_spacing, bins.source_origin)
    centres, source_bins = np.unique(centres, axis=0, return_inverse=True)
    sources, receivers, members = [], [], []
    for number, centre in enumerate(centres):
        shots = np.flatnonzero(source_bins.ravel() == number)
        cells, targets = np.unique(np.concatenate([offsets[shot] for shot in shots]), axis=0, return_inverse=True)
        targets, depths = targets.ravel(), np.concatenate([survey.receivers[shot][:, -1] for shot in shots])
        sources.append([*centre, survey.sources[shots, -1].mean()])
        receivers.append(np.column_stack([centre + cells, np.bincount(targets, depths) / np.bincount(targets)]))
        members.append((shots, targets))
    return Data(survey.replace(sources=sources, receivers=receivers), _Binned(data, members))


def _snap(kind: str, points: Array, spacing: Lengths, origin: Lengths | None) -> Array:
    for key, value in (("spacing", spacing), ("origin", origin)):
        if value is not None and np.shape(value) not in ((), (1,), points.shape[1:]):
            wanted = "one number, since the survey is 2D" if points.shape[1] == 1 else "[inline, crossline]"
            raise InputError(f"bins.{kind}_{key} = {value}: give {wanted}.")
    step = np.asarray(spacing, np.float64)
    # The mean phase of the points within their cells.
    fitted = np.round(step * np.angle(np.exp(2j * np.pi * points / step).sum(axis=0)) / (2 * np.pi), 3)
    start = fitted if origin is None else np.asarray(origin)
    return np.asarray(start + step * np.floor((points - start) / step + 0.5 + _ON_THE_EDGE))


@dataclass(frozen=True, eq=False)
class _Binned(Sequence[Array]):
    """For each new shot, the old ones in it and the new trace that each of their traces goes to."""

    data: Data
    members: list[tuple[Array, Array]]

    def __len__(self) -> int:
        return len(self.members)

    def __getitem__(self, shot: Any) -> Any:
        if isinstance(shot, slice):
            return _Binned(self.data, self.members[shot])
        shots, targets = self.members[shot]
        traces = np.concatenate([self.data[old].traces for old in shots])
        total = np.zeros((targets.max() + 1, traces.shape[1]), np.result_type(traces, np.float32))
        np.add.at(total, targets, traces)
        total /= np.maximum(1, np.bincount(targets, traces.any(axis=1)))[:, None]
        return total
