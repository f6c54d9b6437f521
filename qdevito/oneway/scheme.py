"""The numerical choices of a one-way run. They stay fixed, so that the image is a smooth function of the model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from qdevito.arrays import Array
from qdevito.backend.native import check_worker_compiler
from qdevito.errors import InputError
from qdevito.oneway.references import References
from qdevito.oneway.window import Window
from qdevito.processing.gain_map import GainMap
from qdevito.processing.tapers import fade_at_limit
from qdevito.seismic import Model, Survey

# Shots share each step's coefficients, so they go down together: at most this many, in about this many bytes.
_SHOTS, _GROUP_BYTES = 16, 300e6
# Points in a batch of fields: enough to hide the cost of a call, and few enough to stay in the cache.
_BATCH_POINTS = 28_000
# With fewer groups than this, the frequencies are split between tasks too.
_TASKS = 4


class Part(NamedTuple):
    """One task: `shots`, the `window` that they see, and `blocks` (blocks, batch) of indices into the frequencies."""

    shots: Array
    window: Window
    blocks: Array


@dataclass(frozen=True, eq=False)
class Scheme:
    """How to extrapolate the shots of `survey` through `model`, or any other within the `references`.

    The frequencies are `harmonics` of a period of `samples`. Gain stops growing at `cutoff` (Hz). Waves leave sources
    and reach receivers at up to `max_angle` (degrees), and are followed for `aperture` (m; by default the model's
    depth) to the sides of them.
    """

    model: Model
    survey: Survey
    references: References
    samples: int
    harmonics: Array
    cutoff: float = np.inf
    max_angle: float = 80.0
    free_surface: bool = False
    aperture: float | None = None
    pad: int = 20
    dtype: type = np.float32
    backend: str = "fftw"
    #: For each layer, the fraction of the gain limit that 1 Hz has gained down to there. With it, vertical waves gain
    #: in full until they reach the limit, and `cutoff` holds only for what oblique ones gain besides.
    used_by_depth: Array | None = None
    #: A filter on the muted traces.
    noise_filter: GainMap | None = None
    #: Whether migration weighs each receiver by its part of the line or area. The adjoint of modelling does not.
    weighs_receivers: bool = False

    @property
    def frequencies(self) -> Array:
        """In Hz."""
        return self.harmonics / (self.samples * self.survey.sample_interval)

    @property
    def reference_frequency(self) -> float:
        """Where the model's velocity and Q hold (Hz)."""
        return self.model.reference_frequency or self.survey.wavelet.peak_frequency

    @property
    def complex_dtype(self) -> type:
        """The type of the fields."""
        return np.complex64 if self.dtype == np.float32 else np.complex128

    def undone(self, frequencies: Array) -> Array:
        """The fraction of a vertical wave's loss that acts or is undone, as (layers or 1, `frequencies` (Hz))."""
        if self.used_by_depth is None:
            return np.asarray(1 / np.maximum(1, frequencies / self.cutoff))[None]
        return fade_at_limit(self.used_by_depth[:, None] * frequencies)

    def worker_check(self, threads: int) -> Callable[[], str | None]:
        """What a worker of a cluster must pass to run these shots."""
        return partial(check_worker_compiler, threads)

    def parts(self, by_shot: bool = False) -> list[Part]:
        """The tasks, or one for each shot. They do not depend on the machine, so neither do the results."""
        order = np.lexsort(self.survey.sources.T[:-1])
        shot_bytes = self._window(order[:1]).points * self.model.grid.shape[-1] * 8 * np.dtype(self.dtype).itemsize
        size = int(np.clip(_GROUP_BYTES / shot_bytes, 1, _SHOTS))
        groups = np.arange(len(order))[:, None] if by_shot else np.array_split(order, -(-len(order) // size))
        parts = []
        for shots in groups:
            window = self._window(shots)
            blocks = _blocks(len(self.harmonics), _BATCH_POINTS // (2 * len(shots) * window.points))
            pieces = 1 if by_shot else min(len(blocks), -(-_TASKS // len(groups)))
            parts += [Part(shots, window, piece) for piece in np.array_split(blocks, pieces)]
        return parts

    def _window(self, shots: Array) -> Window:
        grid, survey = self.model.grid, self.survey
        points = np.concatenate([survey.sources[shots], *(survey.receivers[shot] for shot in shots)])
        aperture = grid.shape[-1] * grid.spacing[-1] if self.aperture is None else self.aperture
        return Window.around(grid, points, aperture, self.pad)


def _blocks(count: int, most: int) -> Array:
    """The indices below `count` in equal rows of at most `most`; the last row is filled up with −1."""
    rows = -(-count // max(1, most))
    return np.pad(np.arange(count), (0, -count % -(-count // rows)), constant_values=-1).reshape(-1, -(-count // rows))


def vertical_time(model: Model, weight: Array | float = 1.0) -> float:
    """The largest two-way integral of `weight` / velocity down a column: the time, or t* if `weight` is 1/Q."""
    return float(2 * model.grid.spacing[-1] * np.max(np.sum(weight / model.velocity, axis=-1)))


def least_period(model: Model, survey: Survey, slant: float = 1.3) -> float:
    """The time (s) within which no echo from the bottom wraps round, along a path `slant` times the vertical one."""
    return max(survey.duration - min(0, survey.start_time, survey.wavelet.start_time), slant * vertical_time(model))


def sampling(survey: Survey, period: float, band: tuple[float, float]) -> tuple[int, Array]:
    """The samples in a transform of `period` (s) or more, and its harmonics within `band` (Hz)."""
    samples = int(next_fast_len(max(survey.samples, int(period / survey.sample_interval) + 1), real=True))
    step = 1 / (samples * survey.sample_interval)
    harmonics = np.arange(max(1, int(np.ceil(band[0] / step))), min(int(band[1] / step), (samples - 1) // 2) + 1)
    if not len(harmonics):
        raise InputError(
            f"No frequency lies between {band[0]:.3g} Hz, where the wavelet begins, and {band[1]:.3g} Hz: "
            "raise max_frequency."
        )
    return samples, harmonics
