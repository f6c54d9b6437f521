"""Reverse-time migration, acoustic or compensated for Q."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from qdevito.arrays import Array
from qdevito.imaging.compensation.choice import choose_compensation, smooth_compensation
from qdevito.imaging.compensation.limit import received_gain
from qdevito.imaging.engine import Scope, require_signal
from qdevito.imaging.rtm.backscatter import laplacian, remove_backscatter, remove_unresolved
from qdevito.imaging.rtm.conditions import CONDITIONS
from qdevito.imaging.rtm.correlation import Correlation, OffsetCorrelation, TimeCorrelation, snapshot_interval
from qdevito.imaging.rtm.injection import receiver_sources
from qdevito.imaging.rtm.options import RtmOptions
from qdevito.imaging.rtm.spectral_correlation import SpectralCorrelation
from qdevito.imaging.source_wavelet import extreme_height
from qdevito.options import resolved
from qdevito.parallel import Key, Patch, Resources, Share, sum_tasks, version_1
from qdevito.processing.gain_map import GainMap
from qdevito.processing.receiver_areas import receiver_areas
from qdevito.processing.tapers import ramp
from qdevito.runtime import Numerics
from qdevito.runtime.cost import Estimate, estimate
from qdevito.runtime.medium import Medium
from qdevito.runtime.propagation import Traces
from qdevito.runtime.resume_keys import scheme_key, setting_values
from qdevito.runtime.scheme import Scheme
from qdevito.runtime.shot import Shot
from qdevito.runtime.stabilisers import Stabiliser
from qdevito.seismic import Data, Gather, Image, Model
from qdevito.seismic.data import muted
from qdevito.seismic.image import Setting
from qdevito.symbolic.parameters import INVERSE_Q, VELOCITY

# Where the aperture cuts the model, a shot's image is tapered over this many wavelengths, or this fraction of it.
_TAPER_WAVELENGTHS, _TAPER_FRACTION = 1.5, 0.2


class ReverseTime:
    """A planned migration.

    With a `scope` the image is a smooth function of the model, for every model in that scope, as gathers and inversion
    need. The scheme is then differentiable, one stabiliser serves them all, the whole grid is stepped, and
    the only filter on the image is a Laplacian that is its own transpose.
    """

    def __init__(self, data: Data, model: Model, options: RtmOptions, scope: Scope | None = None) -> None:
        self._data, self._options, self._scope = data, options, scope
        self._resources, self._condition = options.resources or Resources(), CONDITIONS[options.condition]
        if scope is None:
            limits = (options.compensate, options.mode, options.stabiliser, options.max_gain, options.gain_limit)
            self._compensation = choose_compensation(data, model, options.mute, options.equation, *limits)
        else:
            self._compensation = smooth_compensation(
                data, model, options.mute, options.equation, options.max_gain, options.gain_limit, scope
            )
        self._model = model.replace(q=None) if self._compensation.undoes == "lossless" else model
        #: The scheme that sets the time step and the grid of each shot, and the two wavefields' schemes.
        self.scheme, self._source, self._receiver = self._schemes()
        interval = snapshot_interval(self._receiver)
        self._interval = interval.value
        self.settings = self._receiver.settings | {"time_step": self.scheme.settings["time_step"]}
        self.settings |= self._compensation.settings
        if scope is None:
            self.settings["condition"] = Setting(options.condition, f"of the {options.wavefield} wavefields")
        self.settings["snapshot_interval"] = interval
        # Generating the steps now refuses an equation that cannot be run before any shot starts.
        self.correlation()

    def correlation(self, offset_cells: int = 0) -> Correlation:
        """How a shot's two wavefields are multiplied. Only a migration with a scope has subsurface offsets."""
        source, receiver, condition = self._source, self._receiver, self._condition
        if self._scope is not None:
            return OffsetCorrelation(receiver, self._interval, offset_cells)
        acceleration = self._options.wavefield == "acceleration"
        two_sources = source is not receiver and condition.compensated_source
        if self._compensation.undoes == "mirror" or acceleration or two_sources:
            return SpectralCorrelation(source, receiver, self._interval, condition, acceleration, self._compensation)
        return TimeCorrelation(source, receiver, self._interval, condition.needs_energy)

    def estimate(self, medium: Medium | None = None, offset_cells: int = 0) -> Estimate:
        """What `run` or `image` would take."""
        correlation = self.correlation(offset_cells)
        share = self._resources.share(len(self._data), correlation.least_bytes(medium))
        return estimate(self.scheme, self._resources, correlation.steps, correlation.used_bytes(share.memory, medium))

    def gain_map(self) -> GainMap | None:
        """The gain at each time and frequency on the lossiest vertical path; None if nothing is amplified."""
        chosen = self._compensation
        return received_gain(self._data.survey, chosen.path_gain, chosen.noise_filter) if chosen.path_gain else None

    def first_keys(self) -> list[Key]:
        """The resume key of `run`."""
        return [self.key()]

    def key(
        self, medium: Medium | None = None, offset_cells: int = 0, gradient_of: tuple[str, Array] | None = None
    ) -> Key:
        """The resume key of the shots that `stack` adds up."""
        scheme, data, options = self.scheme, self._data, self._options
        parameters = (medium or scheme.medium).parameters
        inputs = {"traces": data.traces, "medium": parameters, "gradient_of": gradient_of}
        chosen = setting_values(self.settings) | {"offset_cells": offset_cells}
        if self._scope is None:
            old_names = partial(version_1.rtm, scheme, data, options, self._compensation.max_gain)
        else:
            old_names = partial(version_1.two_way_engine, scheme, data, options, parameters, offset_cells, gradient_of)
        return scheme_key("rtm shots", scheme, inputs, resolved(options), old_names, chosen)

    def run(self) -> Image:
        """The image in the planned model."""
        return Image(self.image(), self._model.grid, self.settings)

    def image(self, medium: Medium | None = None, offset_cells: int = 0) -> Array:
        """Migrate every shot, and stack. With a scope, that is the extended image in any `medium` of it."""
        correlation = self.correlation(offset_cells)
        task = partial(self._migrate_shot, correlation)
        stack = self.stack(task, "migration", correlation.least_bytes(medium), medium, offset_cells)
        if self._scope is not None:
            return self.filter_stack(stack)
        image, spacing = require_signal(stack.astype(self.scheme.numerics.precision)), self._model.grid.spacing
        if self._options.backscatter == "laplacian":
            return remove_unresolved(image, self._model.velocity, spacing, self._data.survey.wavelet.band()[1])
        return image

    def stack(
        self,
        task: Callable[[Shot, int], Patch],
        label: str,
        bytes_per_task: int,
        medium: Medium | None,
        offset_cells: int,
        gradient_of: tuple[str, Array] | None = None,
    ) -> Array:
        """The sum over shots of `task`, which takes a shot and its memory (bytes), for the image or the
        `gradient_of` a parameter and a residual."""

        def run(index: int, share: Share) -> tuple[Patch]:
            shot = Shot(self.scheme, index, share.threads, medium, everywhere=self._scope is not None)
            return (task(shot, share.memory),)

        key = self.key(medium, offset_cells, gradient_of)
        return sum_tasks(run, len(self._data), self._resources, label=label, bytes_per_task=bytes_per_task, key=key)[0]

    def receiver_sources(self, shot: Shot) -> Traces:
        """The shot's muted traces, as the sources of its receivers' wavefield."""
        return self._injected(shot, self._data[shot.index])

    def _injected(self, shot: Shot, gather: Gather) -> Traces:
        areas = None
        if self._options.receiver_weights == "local":
            areas = receiver_areas(gather, self._model, self._data.survey.wavelet.peak_frequency)
        traces = muted(gather, self._options.mute)
        if noise_filter := self._compensation.noise_filter:
            traces = noise_filter.apply(traces, self._data.survey)
        return receiver_sources(shot, traces, areas, integrate_twice=self._options.backscatter == "laplacian")

    def filter_stack(self, stack: Array) -> Array:
        """With a scope: the extended image from a stack of sums over snapshots. Backscatter is removed here."""
        return np.asarray(self._stack_scale * laplacian(stack, self._model.grid.spacing, symmetric=True))

    def filter_stack_transpose(self, image: Array) -> Array:
        """The transpose of `filter_stack`."""
        return laplacian(self._stack_scale * image, self._model.grid.spacing, symmetric=True)

    @property
    def _stack_scale(self) -> Array:
        return np.asarray(-self._interval * self.scheme.time_step * self._model.velocity.astype(np.float64) ** 2 / 4)

    def _migrate_shot(self, correlation: Correlation, shot: Shot, memory: int) -> Patch:
        gather = self._data[shot.index]
        # Before they are filtered, the sums can be many powers of ten smaller than the image.
        if unit := extreme_height(gather.traces):
            gather = replace(gather, traces=gather.traces / unit)
        sums = correlation(shot, self._injected(shot, gather), memory)
        if unit:
            sums = sums._replace(product=unit * sums.product.astype(np.float64))
        if self._scope is not None:
            return extended_patch(shot, sums.product)
        grid, velocity = self._model.grid, self._model.velocity[shot.domain.window]
        if self._options.backscatter == "laplacian":
            sums = sums._replace(product=remove_backscatter(sums.product, velocity, grid.spacing))
        image = self._condition.image(sums)
        _taper_cut_edges(image, shot, float(velocity.mean()) / self._data.survey.wavelet.peak_frequency)
        return Patch(grid.shape, shot.domain.window, image)

    def _schemes(self) -> tuple[Scheme, Scheme, Scheme]:
        """The leading scheme, whose time step the other takes; that of the source; and that of the receivers."""
        model, chosen, numerics = self._model, self._compensation, self._options.numerics
        if chosen.undoes == "mirror":
            lossy = self._scheme(chosen.suffers, model, numerics)
            weakened = model if model.q is None else model.replace(q=model.q / chosen.fraction)
            return lossy, lossy, self._scheme(chosen.undoes, weakened, _in_step_with(lossy))
        compensating = self._scheme(chosen.undoes, model, numerics, chosen.stabiliser)
        if chosen.suffers != chosen.undoes and self._condition.needs_attenuated_source:
            # The source's wavefield loses what the real one lost, at every frequency and so unfiltered.
            return compensating, self._scheme(chosen.suffers, model, _in_step_with(compensating)), compensating
        return compensating, compensating, compensating

    def _scheme(
        self, form: str, model: Model, numerics: Numerics | None, stabiliser: Stabiliser | None = None
    ) -> Scheme:
        span = None
        if self._scope is not None:
            ranges = {INVERSE_Q.name: self._scope.inverse_q, VELOCITY.name: self._scope.velocity}
            span = {name: ends for name, ends in ranges.items() if ends is not None}
        return Scheme(
            self._compensation.equation,
            model,
            self._data.survey,
            form=form,
            free_surface=self._options.free_surface,
            numerics=numerics,
            stabiliser=stabiliser,
            differentiable=self._scope is not None,
            span=span,
        )


def extended_patch(shot: Shot, image: Array) -> Patch:
    """A shot's extended `image` (offsets, x, [y,] z), in its place on the whole grid."""
    return Patch((len(image), *shot.scheme.grid.shape), (slice(None), *shot.domain.window), image)


def _in_step_with(scheme: Scheme) -> Numerics:
    return replace(scheme.numerics, time_step=scheme.time_step, spectral_interval=None)


def _taper_cut_edges(image: Array, shot: Shot, wavelength: float) -> None:
    """An image that ended abruptly at its aperture would leave a seam in the stack."""
    for number, (axis, spacing) in enumerate(zip(shot.domain.axes, shot.scheme.grid.spacing, strict=True)):
        first, stop = axis.window
        width = min(_TAPER_WAVELENGTHS * wavelength / spacing, _TAPER_FRACTION * (stop - first))
        rising = ramp(np.arange(stop - first), 0, width)
        for cut, weights in ((first > 0, rising), (stop < axis.cells, rising[::-1])):
            if cut:
                np.moveaxis(image, number, -1)[...] *= weights
