"""One-way Q-compensated migration, its tomographic operator, and one-way Born modelling."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial
from math import prod

import numpy as np
from scipy.sparse.linalg import LinearOperator

from qdevito.arrays import Array
from qdevito.errors import InputError, warn
from qdevito.imaging.engine import Imaging, Parameter, Scope, compensated, require_signal
from qdevito.native import require_compiler
from qdevito.oneway.born import model_shot
from qdevito.oneway.migration import Migration, task_bytes
from qdevito.oneway.phase import Mode
from qdevito.oneway.references import References
from qdevito.oneway.scheme import Part, Scheme, sampling, vertical_time
from qdevito.parallel import Patch, Resources, Share, fingerprint, map_tasks, sum_tasks
from qdevito.runtime.cost import Estimate
from qdevito.runtime.numerics import Numerics
from qdevito.seismic import Data, Image, Model, Mute, Survey
from qdevito.seismic.image import Setting

MAX_GAIN = 40.0
# On one recent core, for each point that is transformed.
_SECONDS_PER_POINT = 2e-9
# The image holds the wavelet twice, so frequencies below this level of its peak add the square of it.
_MIGRATED_LEVEL, _MODELLED_LEVEL = 0.07, 0.001
_NUMERICS = ("boundary_width", "precision", "aperture", "fft")
_BY = {"1/q": "q", "v": "s"}


class OneWayMigration:
    """A planned shot-profile split-step migration. With `free_surface` it allows for ghosts, but not for multiples.

    Compensation of a vertical path stops growing with frequency at `max_gain` (dB). Frequencies end at `max_frequency`
    (Hz; by default where the wavelet does), and waves leave sources and receivers at up to `max_angle` (degrees).
    """

    def __init__(
        self,
        data: Data,
        model: Model,
        *,
        compensate: bool | None = None,
        mute: Mute | None = None,
        free_surface: bool = False,
        numerics: Numerics | None = None,
        resources: Resources | None = None,
        max_gain: float = MAX_GAIN,
        max_frequency: float | None = None,
        max_angle: float = 80.0,
    ) -> None:
        self._model, imaging = (
            compensated(model, compensate),
            Imaging(data, "one-way", None, mute, free_surface, numerics),
        )
        self._engine = OneWay(imaging, self._model, Scope(), resources, max_gain, max_frequency, max_angle)
        self._resources, self.settings = resources or Resources(), self._engine.settings

    def estimate(self) -> Estimate:
        """What `run` would take."""
        scheme, grid = self._engine.scheme, self._model.grid
        parts = scheme.parts()
        memory = max(task_bytes(scheme, part, 0, False) for part in parts)
        workers = self._resources.share(len(parts), memory).workers
        points = sum(2 * len(part.shots) * part.blocks.size * part.window.points for part in parts)
        seconds = _SECONDS_PER_POINT * points * scheme.references.transforms(1 / self._model.velocity) / workers
        sizes = max((part.window.sizes for part in parts), key=prod)
        return Estimate((*sizes[::-1], grid.shape[-1]), workers, workers * memory, seconds)

    def run(self) -> Image:
        """Migrate every shot, and stack."""
        values = self._engine.image(self._model)[0].astype(self._engine.scheme.dtype)
        return Image(require_signal(values), self._model.grid, self.settings)


def one_way_born(
    model: Model,
    survey: Survey,
    *,
    free_surface: bool = False,
    numerics: Numerics | None = None,
    resources: Resources | None = None,
) -> LinearOperator:
    """One-way modelling of primaries through lossy rock, with its exact adjoint.

    It maps the reflection coefficient at every grid point, flattened, to `Data.ravel()`.
    """
    scheme = _scheme(model, survey, Scope(), free_surface, numerics, _MODELLED_LEVEL, 2.0)
    parts, shape = scheme.parts(by_shot=True), model.grid.shape

    def forward(reflectivity: Array) -> Array:
        task = partial(_model_task, scheme, parts, reflectivity.reshape(shape))
        size = max(task_bytes(scheme, part, 0, True) for part in parts)
        gathers = map_tasks(task, len(parts), resources, label="modelling", bytes_per_task=size)
        return np.concatenate([gather.ravel() for gather in gathers])

    def adjoint(vector: Array) -> Array:
        tasks = _Tasks(scheme, parts, Data.from_vector(survey, vector), None, model, 0, "adjoint")
        return tasks.total(Migration.image, (1, *shape), "migration", resources).ravel()

    samples = sum(map(len, survey.receivers)) * survey.samples
    return LinearOperator((samples, int(np.prod(shape))), forward, adjoint, dtype=scheme.dtype)


class OneWay:
    """The one-way `Engine`."""

    def __init__(
        self,
        imaging: Imaging,
        model: Model,
        scope: Scope,
        resources: Resources | None,
        max_gain: float = MAX_GAIN,
        max_frequency: float | None = None,
        max_angle: float = 80.0,
    ) -> None:
        if not max_gain > 0:
            raise InputError(f"max_gain = {max_gain:g}: give a positive gain in dB.")
        if not 5 <= max_angle <= 90:
            raise InputError(f"max_angle = {max_angle:g}: give an angle from 5 to 90 degrees.")
        if max_frequency is not None and not 0 < max_frequency < np.inf:
            raise InputError(f"max_frequency = {max_frequency:g}: give a positive frequency in Hz.")
        survey, t_star = imaging.data.survey, vertical_time(model, model.inverse_q)
        scheme = _scheme(
            model, survey, scope, imaging.free_surface, imaging.numerics, _MIGRATED_LEVEL, 1.0, max_frequency
        )
        cutoff = scope.frequency or (float(np.log(10)) * max_gain / 20 / (np.pi * t_star) if t_star else np.inf)
        self.scheme = replace(scheme, cutoff=cutoff, max_angle=max_angle)
        self._imaging, self._resources, self._parts = imaging, resources, self.scheme.parts()
        frequencies, references = scheme.frequencies, scheme.references
        limit = (
            "the top of the band in which Q is measured"
            if scope.frequency
            else f"where the gain reaches {max_gain:g} dB"
        )
        self.settings = {
            "frequencies": Setting(len(frequencies), "one to each harmonic of the record, padded to the deepest echo"),
            "frequency_range": Setting(frequencies[[0, -1]].tolist(), "the wavelet's band, or up to max_frequency"),
            "reference_frequency": Setting(scheme.reference_frequency, "the model's, or the wavelet's peak"),
            "reference_velocities": Setting((1 / references.slownesses[::-1]).tolist(), "at most 10 % apart"),
            "reference_inverse_q": Setting(references.inverse_q.tolist(), "the ends of the range of 1/Q"),
        }
        if cutoff < frequencies[-1]:
            self.settings["cutoff_frequency"] = Setting(cutoff, f"{limit}; it grows no further")

    def image(self, model: Model, reach: int = 0) -> Array:
        """The extended image."""
        shape = (2 * reach + 1, *model.grid.shape)
        return self._tasks(model, reach).total(Migration.image, shape, "migration", self._resources)

    def linearised(self, model: Model, parameter: Parameter, change: Array, reach: int = 0) -> Array:
        """The change of the extended image for a `change` of the parameter."""
        call = partial(Migration.linearised, change=change * _chain(model, parameter))
        shape = (2 * reach + 1, *model.grid.shape)
        return self._tasks(model, reach, _BY[parameter]).total(call, shape, "linearisation", self._resources)

    def adjoint(self, model: Model, parameter: Parameter, residual: Array) -> Array:
        """The transpose of `linearised`."""
        tasks, call = (
            self._tasks(model, len(residual) // 2, _BY[parameter]),
            partial(Migration.adjoint, residual=residual),
        )
        return np.asarray(tasks.total(call, model.grid.shape, "gradient", self._resources) * _chain(model, parameter))

    def _tasks(self, model: Model, reach: int, by: str | None = None) -> "_Tasks":
        references = self.scheme.references
        if by and len(references.inverse_q if by == "q" else references.slownesses) < 2:
            raise ValueError("A derivative needs a scope with a range of its parameter.")
        return _Tasks(self.scheme, self._parts, self._imaging.data, self._imaging.mute, model, reach, "compensate", by)


@dataclass(frozen=True, eq=False)
class _Tasks:
    scheme: Scheme
    parts: list[Part]
    data: Data
    mute: Mute | None
    model: Model
    reach: int
    mode: Mode
    by: str | None = None

    def total(
        self, call: Callable[[Migration], Array], shape: tuple[int, ...], label: str, resources: Resources | None
    ) -> Array:
        """The sum of `call` over the parts."""
        size = max(task_bytes(self.scheme, part, self.reach, self.by is not None) for part in self.parts)
        task = partial(self._run, call, shape)
        # The label stands for the call, whose code may differ between releases.
        key = partial(fingerprint, self, getattr(call, "keywords", None))
        return sum_tasks(task, len(self.parts), resources, label=label, bytes_per_task=size, key=key)[0]

    def _run(
        self, call: Callable[[Migration], Array], shape: tuple[int, ...], index: int, share: Share
    ) -> tuple[Patch]:
        part = self.parts[index]
        migration = Migration(
            self.scheme, part, self.data, self.mute, self.model, self.reach, self.mode, self.by, share.threads
        )
        columns = part.window.columns
        return (Patch(shape, (slice(None),) * (len(shape) - len(columns)) + columns, call(migration)),)


def _model_task(scheme: Scheme, parts: list[Part], reflectivity: Array, index: int, share: Share) -> Array:
    return model_shot(scheme, parts[index], reflectivity, share.threads)


def _chain(model: Model, parameter: Parameter) -> Array | float:
    """The derivative of the extrapolator's own parameter, slowness or 1/Q, by `parameter`."""
    return -1 / model.velocity.astype(np.float64) ** 2 if parameter == "v" else 1.0


def _scheme(
    model: Model,
    survey: Survey,
    scope: Scope,
    free_surface: bool,
    numerics: Numerics | None,
    level: float,
    padding: float,
    max_frequency: float | None = None,
) -> Scheme:
    """The scheme for the wavelet's band above `level`, with a period of `padding` times the longest arrival."""
    require_compiler()
    survey.require_inside(model.grid)
    if (survey.source_type, survey.receiver_type) != ("pressure", "pressure"):
        raise InputError(
            f"One-way extrapolation carries pressure alone, but the survey runs from {survey.source_type!r} to "
            f'{survey.receiver_type!r}: use method = "rtm".'
        )
    if model.inverse_q.max() > 0.1001:
        warn(f"Q falls to {1 / model.inverse_q.max():.3g}, but the one-way Q law needs Q ≥ 10.")
    low, high = survey.wavelet.band(level)
    # An echo from the bottom must not wrap round onto the record, even along a path at 40°.
    period = padding * max(survey.duration - min(0, survey.start_time), 1.3 * vertical_time(model))
    velocities = model.velocity if scope.velocity is None else np.array(scope.velocity)
    inverse_q = model.inverse_q if scope.inverse_q is None else np.array(scope.inverse_q)
    references = References.spanning(1 / velocities.astype(np.float64), inverse_q.astype(np.float64))
    scheme = Scheme(
        model, survey, references, *sampling(survey, period, (low, max_frequency or high)), free_surface=free_surface
    )
    if numerics is None:
        return scheme
    unused = [f.name for f in fields(numerics) if f.name not in _NUMERICS and getattr(numerics, f.name) != f.default]
    if unused:
        raise InputError(f"One-way extrapolation has no use for {', '.join(unused)}: leave it out of the numerics.")
    dtype, pad = np.dtype(numerics.precision).type, numerics.boundary_width or scheme.pad
    return replace(scheme, pad=pad, dtype=dtype, backend=numerics.fft, aperture=numerics.aperture)
