"""One-way Q-compensated migration, and its tomographic operator."""

from dataclasses import replace
from functools import partial

import numpy as np

from qdevito.arrays import Array
from qdevito.imaging.compensation.limit import choose_limit, noise_settings, received_gain
from qdevito.imaging.engine import Parameter, Scope, compensated, require_signal, warn_unless_compensated
from qdevito.imaging.one_way.gain import path_gain, used_by_depth
from qdevito.imaging.one_way.options import OneWayOptions
from qdevito.imaging.one_way.tasks import Tasks, choose_scheme
from qdevito.oneway.migration import Migration
from qdevito.oneway.scheme import least_period, vertical_time
from qdevito.options import resolved
from qdevito.parallel import Key
from qdevito.processing.gain_map import GainMap
from qdevito.runtime.cost import Estimate
from qdevito.seismic import Data, Image, Model
from qdevito.seismic.image import Setting

MAX_GAIN = 40.0
# The image holds the wavelet twice, so frequencies below this level of its peak add the square of it.
_MIGRATED_LEVEL = 0.07
# Slanted paths gain the most from compensation. Wrapped round in time, they would streak the deep image.
_GAINING_SLANT = 2.5
_BY = {"1/q": "q", "v": "s"}


class OneWayMigration:
    """A planned shot-profile split-step migration. With `free_surface` it allows for ghosts, but not multiples."""

    def __init__(self, data: Data, model: Model, options: OneWayOptions) -> None:
        self._model = compensated(model, options.compensate)
        warn_unless_compensated(model, options.compensate, max_gain=options.max_gain, gain_limit=options.gain_limit)
        self._engine = OneWay(data, self._model, options, Scope())
        self.settings = self._engine.settings

    def estimate(self) -> Estimate:
        """What `run` would take."""
        return self._engine.estimate(self._model)

    def gain_map(self) -> GainMap | None:
        """The gain at each time and frequency on the lossiest vertical path; None if nothing is amplified."""
        scheme = self._engine.scheme
        if not self._model.lossy:
            return None
        return received_gain(scheme.survey, partial(path_gain, scheme), scheme.noise_filter)

    def first_keys(self) -> list[Key]:
        """The resume key of `run`."""
        return [self._engine.image_key(self._model)]

    def run(self) -> Image:
        """Migrate every shot, and stack."""
        values = self._engine.image(self._model)[0].astype(self._engine.scheme.dtype)
        return Image(require_signal(values), self._model.grid, self.settings)


class OneWay:
    """The one-way `Engine`. The gain of a vertical path stops growing at `max_gain`."""

    def __init__(self, data: Data, model: Model, options: OneWayOptions, scope: Scope) -> None:
        survey, t_star = data.survey, vertical_time(model, model.inverse_q)
        by_event = t_star > 0 and scope.frequency is None and options.gain_limit != "record"
        limit = choose_limit(data, model, options.mute, options.max_gain, MAX_GAIN) if by_event else None
        max_gain = limit.max_gain.value if limit else options.max_gain or MAX_GAIN
        # An analysis migrates many times and measures near-vertical waves, so it keeps the shorter period.
        slanted = t_star > 0 and scope == Scope()
        period = least_period(model, survey, _GAINING_SLANT) if slanted else least_period(model, survey)
        scheme = choose_scheme(
            model, survey, scope, options.free_surface, options.numerics, _MIGRATED_LEVEL, period, options.max_frequency
        )
        cutoff = scope.frequency or (float(np.log(10)) * max_gain / 20 / (np.pi * t_star) if t_star else np.inf)
        local = options.receiver_weights == "local"
        self.scheme = replace(scheme, cutoff=cutoff, max_angle=options.max_angle, weighs_receivers=local)
        if limit:
            self.scheme = replace(self.scheme, used_by_depth=used_by_depth(model, max_gain))
            self.scheme = replace(self.scheme, noise_filter=limit.noise_filter(partial(path_gain, self.scheme)))
        self._data, self._mute, self._resources, self._parts = (
            data,
            options.mute,
            options.resources,
            self.scheme.parts(),
        )
        self._options = resolved(options)
        frequencies, references = scheme.frequencies, scheme.references
        reached = (
            "the top of the band in which Q is measured"
            if scope.frequency
            else f"where the gain reaches {max_gain:g} dB at the model's bottom"
        )
        self.settings = {
            "frequencies": Setting(len(frequencies), "one to each harmonic of the record, padded to the deepest echo"),
            "frequency_range": Setting(frequencies[[0, -1]].tolist(), "the wavelet's band, or up to max_frequency"),
            "reference_frequency": Setting(scheme.reference_frequency, "the model's, or the wavelet's peak"),
            "reference_velocities": Setting((1 / references.slownesses[::-1]).tolist(), "at most 10 % apart"),
            "reference_inverse_q": Setting(references.inverse_q.tolist(), "the ends of the range of 1/Q"),
        }
        if cutoff < frequencies[-1]:
            self.settings["cutoff_frequency"] = Setting(cutoff, f"{reached}; it grows no further")
        if limit:
            self.settings["max_gain"] = limit.max_gain
            self.settings["gain_limit"] = Setting("event", "each depth gains up to max_gain")
            self.settings |= noise_settings(self.scheme.noise_filter)

    def image(self, model: Model, offset_cells: int = 0) -> Array:
        """The extended image."""
        shape = (2 * offset_cells + 1, *model.grid.shape)
        return self._tasks(model, offset_cells).total(Migration.image, shape, "migration", self._resources)

    def image_key(self, model: Model, offset_cells: int = 0) -> Key:
        """The resume key of `image`."""
        return self._tasks(model, offset_cells).key({})

    def linearised(self, model: Model, parameter: Parameter, change: Array, offset_cells: int = 0) -> Array:
        """The change of the extended image for a `change` of the parameter."""
        call = partial(Migration.linearised, change=change * _chain(model, parameter))
        shape = (2 * offset_cells + 1, *model.grid.shape)
        return self._tasks(model, offset_cells, _BY[parameter]).total(call, shape, "linearisation", self._resources)

    def adjoint(self, model: Model, parameter: Parameter, residual: Array) -> Array:
        """The transpose of `linearised`."""
        tasks, call = (
            self._tasks(model, len(residual) // 2, _BY[parameter]),
            partial(Migration.adjoint, residual=residual),
        )
        return np.asarray(tasks.total(call, model.grid.shape, "gradient", self._resources) * _chain(model, parameter))

    def estimate(self, model: Model, offset_cells: int = 0, parameter: Parameter | None = None) -> Estimate:
        """What `image` would take; or, with a `parameter`, `adjoint`."""
        return self._tasks(model, offset_cells, _BY[parameter] if parameter else None).estimate(self._resources)

    def _tasks(self, model: Model, offset_cells: int, by: str | None = None) -> Tasks:
        references = self.scheme.references
        if by and len(references.inverse_q if by == "q" else references.slownesses) < 2:
            raise ValueError("A derivative needs a scope with a range of its parameter.")
        return Tasks(
            self.scheme, self._parts, self._data, self._mute, model, offset_cells, "compensate", by, self._options
        )


def _chain(model: Model, parameter: Parameter) -> Array | float:
    """The derivative of the extrapolator's own parameter, slowness or 1/Q, by `parameter`."""
    return -1 / model.velocity.astype(np.float64) ** 2 if parameter == "v" else 1.0
