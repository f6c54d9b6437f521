"""From the arguments of a one-way method to its scheme and its tasks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from math import prod
from typing import Any

import numpy as np

from qdevito.arrays import Array
from qdevito.backend.native import check_compiler
from qdevito.errors import InputError, warn
from qdevito.imaging.engine import Scope
from qdevito.oneway.migration import Migration, task_bytes
from qdevito.oneway.phase import Mode
from qdevito.oneway.references import References
from qdevito.oneway.scheme import Part, Scheme, sampling
from qdevito.parallel import Key, Patch, Resources, Share, sum_tasks, version_1
from qdevito.runtime.cost import Estimate
from qdevito.runtime.numerics import ONE_WAY_NUMERICS, Numerics
from qdevito.seismic import Data, Model, Mute, Survey

# On one recent core, for each point that is transformed.
_SECONDS_PER_POINT = 2e-9
# In migrations: what a gradient costs, and by what subsurface offsets multiply either.
_GRADIENT_COST, _OFFSETS_COST = 2.5, 1.5


@dataclass(frozen=True, eq=False)
class Tasks:
    """A `Migration` for each of `parts`; the other members are its arguments."""

    scheme: Scheme
    parts: list[Part]
    data: Data
    mute: Mute | None
    model: Model
    offset_cells: int
    mode: Mode
    by: str | None = None
    #: The options that the scheme was chosen from, for the resume key.
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def bytes_per_task(self) -> int:
        """An upper estimate."""
        return max(task_bytes(self.scheme, part, self.offset_cells, self.by is not None) for part in self.parts)

    def estimate(self, resources: Resources | None) -> Estimate:
        """What an image would take; or, with `by`, a gradient."""
        workers = (resources or Resources()).share(len(self.parts), self.bytes_per_task).workers
        points = sum(2 * len(part.shots) * part.blocks.size * part.window.points for part in self.parts)
        cost = (_GRADIENT_COST if self.by else 1) * (_OFFSETS_COST if self.offset_cells else 1)
        transforms = cost * self.scheme.references.transforms(1 / self.model.velocity)
        sizes = max((part.window.sizes for part in self.parts), key=prod)
        shape, seconds = (*sizes[::-1], self.model.grid.shape[-1]), _SECONDS_PER_POINT * points * transforms
        return Estimate(shape, workers, workers * self.bytes_per_task, seconds / workers)

    def key(self, arrays: Mapping[str, Array]) -> Key:
        """The resume key of the image; or of its derivative, whose "change" or "residual" is in `arrays`."""
        scheme, references = self.scheme, self.scheme.references
        chosen = {each.name: getattr(scheme, each.name) for each in fields(scheme) if each.name != "survey"}
        inputs = {"model": self.model, "planned_model": chosen.pop("model"), "data": self.data, "parts": self.parts}
        chosen["references"] = {name: values.tolist() for name, values in vars(references).items()}
        # These follow from the model, the data and the options, and their last bits differ between processors.
        del chosen["used_by_depth"], chosen["noise_filter"]
        chosen["dtype"] = np.dtype(scheme.dtype).name
        chosen |= {"offset_cells": self.offset_cells, "mode": self.mode, "derivative_by": self.by}
        options = {**self.options, "method": "one-way", "mute": self.mute}
        arguments = (
            scheme,
            self.parts,
            self.data,
            self.mute,
            self.model,
            self.offset_cells,
            self.mode,
            self.by,
            arrays,
        )
        return Key("one-way parts", {**inputs, **arrays}, options, chosen, partial(version_1.one_way, *arguments))

    def total(
        self, call: Callable[[Migration], Array], shape: tuple[int, ...], label: str, resources: Resources | None
    ) -> Array:
        """The sum of `call` over the parts."""
        task, size = partial(self._run, call, shape), self.bytes_per_task
        key = self.key(getattr(call, "keywords", {}))
        return sum_tasks(task, len(self.parts), resources, label=label, bytes_per_task=size, key=key)[0]

    def _run(
        self, call: Callable[[Migration], Array], shape: tuple[int, ...], index: int, share: Share
    ) -> tuple[Patch]:
        part = self.parts[index]
        migration = Migration(
            self.scheme, part, self.data, self.mute, self.model, self.offset_cells, self.mode, self.by, share.threads
        )
        columns = part.window.columns
        return (Patch(shape, (slice(None),) * (len(shape) - len(columns)) + columns, call(migration)),)


def choose_scheme(
    model: Model,
    survey: Survey,
    scope: Scope,
    free_surface: bool,
    numerics: Numerics | None,
    level: float,
    period: float,
    max_frequency: float | None = None,
) -> Scheme:
    """The scheme for the wavelet's band above `level`, with a `period` (s) or a little more."""
    check_compiler()
    survey.require_inside(model.grid)
    survey.require_wavelet()
    if (survey.source_type, survey.receiver_type) != ("pressure", "pressure"):
        raise InputError(
            f"One-way extrapolation carries pressure alone, but the survey runs from {survey.source_type!r} to "
            f'{survey.receiver_type!r}: use method = "rtm" or, to take the traces as pressure, set source_type and '
            'receiver_type to "pressure".'
        )
    if model.inverse_q.max() > 0.1001:
        warn(f"Q falls to {1 / model.inverse_q.max():.3g}, but the one-way Q law needs Q ≥ 10.")
    low, high = survey.wavelet.band(level)
    velocities = model.velocity if scope.velocity is None else np.array(scope.velocity)
    inverse_q = model.inverse_q if scope.inverse_q is None else np.array(scope.inverse_q)
    references = References.spanning(1 / velocities.astype(np.float64), inverse_q.astype(np.float64))
    scheme = Scheme(
        model, survey, references, *sampling(survey, period, (low, max_frequency or high)), free_surface=free_surface
    )
    if numerics is None:
        return scheme
    unused = [
        f.name for f in fields(numerics) if f.name not in ONE_WAY_NUMERICS and getattr(numerics, f.name) != f.default
    ]
    if unused:
        raise InputError(f"One-way extrapolation has no use for {', '.join(unused)}: leave it out of the numerics.")
    dtype, pad = np.dtype(numerics.precision).type, numerics.boundary_width or scheme.pad
    return replace(scheme, pad=pad, dtype=dtype, backend=numerics.fft, aperture=numerics.aperture)
