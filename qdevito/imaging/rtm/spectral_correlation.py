"""One shot's wavefields, multiplied together frequency by frequency (Causse & Ursin 2000).

The medium that undoes a standard linear solid has no stable time step. But the solid itself gives the phase of that
medium's wavefield, and a stable amplifying medium its amplitude, so each wavefield is run twice and the spectra are
combined.
"""

from collections.abc import Iterator
from math import prod
from typing import NamedTuple

import numpy as np
from scipy.ndimage import correlate1d, uniform_filter

from qdevito.arrays import Array
from qdevito.generator import pipeline
from qdevito.generator.ir.stencils import derivative
from qdevito.generator.ir.step import SOURCE
from qdevito.generator.passes.observe import SNAPSHOT
from qdevito.imaging.compensation.choice import Compensation
from qdevito.imaging.rtm.amplifying import AmplifyingRun
from qdevito.imaging.rtm.conditions import Condition, Sums
from qdevito.processing.tapers import ramp
from qdevito.runtime.cost import largest_shot
from qdevito.runtime.medium import Medium
from qdevito.runtime.propagation import Traces
from qdevito.runtime.scheme import Scheme
from qdevito.runtime.shot import Shot
from qdevito.symbolic.parameters import DENSITY, VELOCITY

# Below this fraction of a point's spectral peak, a wavefield has no phase to speak of.
_WATER_LEVEL, _TINY = 1e-4, 1e-20
# Frames are added to the spectra so many at a time, and a pass over the record takes at least so many frequencies.
_FRAMES, _LEAST_FREQUENCIES = 64, 8
# Arrays of the window's size, beside those of the frequencies.
_SPARE_ARRAYS = 40
_FIRST_DERIVATIVE = derivative(0, 1, 8).weights


class _Spectra(NamedTuple):
    """A wavefield's `values` (frequencies, *window), and the `level` at each point below which they are noise."""

    values: Array
    level: Array


class SpectralCorrelation:
    """The sums of an imaging `condition`, from a `lossy` scheme and the one that `undoes` it at the same time step.

    With `acceleration` the components of −∇p/ρ take the place of p.
    """

    def __init__(
        self,
        lossy: Scheme,
        undoes: Scheme,
        interval: int,
        condition: Condition,
        acceleration: bool,
        chosen: Compensation,
    ) -> None:
        self._lossy, self._undoes, self._interval = lossy, undoes, interval
        self._condition, self._acceleration, self._amplifying = condition, acceleration, undoes.form == "mirror"
        # A lossless wave's amplitude lies between the attenuated and the amplified one, this far from the second.
        self._gain, self._exponent = 10 ** (chosen.max_gain / 20), chosen.fraction / (1 + chosen.fraction)
        #: The step from which an amplifying medium is lossless.
        self._stop = int(min((chosen.amplifies_until - undoes.clock.start) / undoes.time_step, undoes.clock.steps))
        self._times = np.arange(0, undoes.clock.steps, interval) * undoes.time_step
        self._seconds = interval * undoes.time_step
        frequencies = np.arange(1, len(self._times) // 2) / (len(self._times) * self._seconds)
        self._frequencies = frequencies[frequencies <= undoes.survey.wavelet.band(0.01)[1]]
        wavelength = float(np.mean(undoes.medium.parameters[VELOCITY.name])) / undoes.survey.wavelet.peak_frequency
        self._cells = [2 * round(wavelength / spacing / 2) + 1 for spacing in undoes.grid.spacing]
        self._step = {scheme.form: pipeline.snapshot_step(scheme.step(), interval) for scheme in (lossy, undoes)}
        # The source's wavefields and the receivers', each by its form.
        wanted = [lossy] if condition.needs_attenuated_source else []
        if condition.compensated_source:
            wanted.append(undoes)
        sides = [[lossy, undoes]] * 2 if self._amplifying else [wanted, [undoes]]
        self._sides = [{scheme.form: scheme for scheme in side} for side in sides]
        #: The steps that a shot runs, if all its frequencies fit in memory at once.
        self.steps = tuple(self._step[form] for side in self._sides for form in side)

    def least_bytes(self, medium: Medium | None) -> int:
        """The least memory in which any shot runs."""
        fixed, each = self._bytes(largest_shot(self._undoes, medium))
        return fixed + _LEAST_FREQUENCIES * each

    def used_bytes(self, memory: int, medium: Medium | None) -> int:
        """What the largest shot takes of `memory` (bytes)."""
        fixed, each = self._bytes(largest_shot(self._undoes, medium))
        return min(memory, fixed + len(self._frequencies) * each)

    def __call__(self, shot: Shot, receivers: Traces, memory: int) -> Sums:
        """Run `shot` within `memory` (bytes), with those sources at its `receivers`."""
        fixed, each = self._bytes(shot)
        passes = -(-len(self._frequencies) // max(1, (memory - fixed) // each))
        sums = np.zeros((2, *(axis.window[1] - axis.window[0] for axis in shot.domain.axes)))
        for frequencies in np.array_split(self._frequencies, passes):
            self._add(sums, shot, receivers, frequencies)
        # Parseval's theorem, with each frequency's negative twin.
        product, energy = sums * (2 * self._seconds / len(self._times))
        return Sums(product, energy if self._condition.needs_energy else None)

    def _add(self, sums: Array, shot: Shot, receivers: Traces, frequencies: Array) -> None:
        down, up = (
            {form: self._transform(scheme, shot, sources, direction, frequencies) for form, scheme in side.items()}
            for side, sources, direction in zip(self._sides, (shot.firing(), receivers), (1, -1), strict=True)
        )
        lossy, undoes = self._lossy.form, self._undoes.form
        for source, receiver in zip(self._components(shot, down), self._components(shot, up), strict=True):
            factor: Array | float = 1.0
            if self._amplifying:
                (downgoing, down_ratio), (upgoing, up_ratio) = (
                    _amplify(s[lossy], s[undoes], self._cells) for s in (source, receiver)
                )
                source[undoes], receiver[undoes] = downgoing, upgoing
                factor = self._gain / np.maximum((down_ratio * up_ratio) ** self._exponent, self._gain)
            partner = source[undoes if self._condition.compensated_source else lossy].values
            sums[0] += factor * (receiver[undoes].values * partner.conj()).real
            if self._condition.needs_energy:
                sums[1] += np.abs(source[lossy].values) * np.abs(partner)

    def _transform(self, scheme: Scheme, shot: Shot, sources: Traces, direction: int, frequencies: Array) -> _Spectra:
        """Run a wavefield, and sum its frames into spectra on the way."""
        shot, step = Shot(scheme, shot.index, shot.threads, everywhere=True), self._step[scheme.form]
        ring = shot.frames(step.port(SNAPSHOT), _FRAMES * self._interval)
        propagation = shot.propagate(step, {SOURCE: sources, SNAPSHOT: ring}, direction)
        if direction < 0:
            # A spectrum needs the whole time series, before the source's wave arrives too.
            propagation.active_region = None
        stops = scheme.form == "mirror" and self._stop < shot.clock.steps
        run = AmplifyingRun(propagation, self._stop, shot).run if stops else propagation.run
        # A wavefield that is cut off at its height would leak into every frequency.
        left = self._times[::-direction] * scheme.survey.wavelet.peak_frequency
        taper = ramp(left, 0, 1) if self._amplifying else 1
        waves = taper * np.exp(-2j * np.pi * np.outer(frequencies, self._times))
        kernel = np.stack([waves.real, waves.imag], axis=1).astype(shot.precision)
        parts = np.zeros((len(frequencies), 2, ring[0].size), shot.precision)
        peak = np.zeros(ring[0].size, shot.precision)
        for first in range(0, len(self._times), _FRAMES)[::direction]:
            frames = ring.reshape(_FRAMES, -1)[: len(self._times) - first]
            run(first * self._interval, min((first + _FRAMES) * self._interval, shot.clock.steps))
            columns = kernel[..., first : first + _FRAMES].reshape(-1, len(frames))
            for start in range(0, peak.size, 4096):
                block = frames[:, start : start + 4096]
                parts[..., start : start + 4096] += (columns @ block).reshape(len(frequencies), 2, -1)
                # No frequency exceeds this, and it does not depend on which frequencies a pass takes.
                peak[start : start + 4096] += np.abs(block).sum(axis=0)
        level = _WATER_LEVEL * shot.on_window(peak.reshape(ring.shape[1:]))
        return _Spectra(parts.reshape(-1, 2, *ring.shape[1:]), level)

    def _components(self, shot: Shot, fields: dict[str, _Spectra]) -> Iterator[dict[str, _Spectra]]:
        """For each frequency in turn, and each component of the imaged quantity, that of all the `fields`."""
        grid, parameters = shot.scheme.grid, shot.medium.parameters
        density, velocity = (
            np.broadcast_to(parameters[each.name], grid.shape)[shot.domain.window].astype(shot.precision)
            for each in (DENSITY, VELOCITY)
        )
        scale = 2 * np.pi * shot.scheme.survey.wavelet.peak_frequency / (density * velocity)
        for index in range(len(next(iter(fields.values())).values)):
            for axis in range(grid.ndim) if self._acceleration else [None]:
                component = {}
                for form, (values, level) in fields.items():
                    parts = shot.on_window(values[index])
                    if axis is not None:
                        parts = (
                            correlate1d(parts, _FIRST_DERIVATIVE / -grid.spacing[axis], axis + 1, mode="nearest")
                            / density
                        )
                    component[form] = _Spectra(parts[0] + 1j * parts[1], level if axis is None else level * scale)
                yield component

    def _bytes(self, shot: Shot) -> tuple[int, int]:
        """The memory of a shot without any frequency, and that of each frequency."""
        frame = shot.level_bytes("interior")
        window = prod(shot.domain.array_shape("interior")) * np.dtype(shot.precision).itemsize
        working = max(shot.working_bytes(step) for step in self.steps)
        if self._stop < self._undoes.clock.steps:
            working *= 3  # The lossless wavefield, and the state that passes between the two.
        return working + _FRAMES * frame + _SPARE_ARRAYS * window, 2 * len(self.steps) * frame


def _amplify(attenuated: _Spectra, amplified: _Spectra, cells: list[int]) -> tuple[_Spectra, Array]:
    """The `amplified` wavefield's amplitude with the `attenuated` one's phase, and the ratio of their amplitudes.

    Waves that cross cancel at slightly different points in the two, so their powers are compared over some `cells`.
    """
    unit = attenuated.level.max() or 1  # Squares of data in SI units may underflow.
    weak, strong = (uniform_filter((np.abs(each.values) / unit) ** 2, cells) for each in (attenuated, amplified))
    ratio = np.sqrt(np.abs(strong) / (np.abs(weak) + (attenuated.level / unit) ** 2 + _TINY))
    return _Spectra(attenuated.values * ratio, amplified.level), ratio
