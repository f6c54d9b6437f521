"""Migration by any method."""

import inspect
from importlib import import_module
from typing import Any, Protocol

from qdevito.errors import InputError, require_choice, suggest
from qdevito.processing.reciprocity import reciprocal
from qdevito.runtime.cost import Estimate
from qdevito.seismic import Data, Image, Model
from qdevito.seismic.image import Setting

_METHODS = {
    "rtm": ("rtm.migration", "ReverseTime"),
    "lsrtm": ("lsrtm.migration", "LeastSquares"),
    "one-way": ("one_way.migration", "OneWayMigration"),
}


class Migration(Protocol):
    """A migration whose input has been checked and whose settings are chosen."""

    @property
    def settings(self) -> dict[str, Setting]:
        """The choices, each with its reason."""

    def estimate(self) -> Estimate:
        """What `run` would take."""

    def run(self) -> Image:
        """Migrate."""


def plan_migration(
    data: Data, model: Model, *, method: str = "rtm", reciprocity: bool | None = False, **options: Any
) -> Migration:
    """Check the arguments of `migrate` and choose its settings, without running it."""
    require_choice("method", method, _METHODS)
    module, name = _METHODS[method]
    planner = getattr(import_module(f"qdevito.imaging.{module}"), name)
    known = list(inspect.signature(planner).parameters)[2:]
    given = {key: value for key, value in options.items() if value is not None}
    for key in given.keys() - known:
        raise InputError(f"{key} is no option of method = {method!r}. {suggest(key, [*known, 'reciprocity'])}")
    if reciprocity:
        # The exchange may integrate the wavelet, which must not move the frequency that the model refers to.
        model = model.replace(reference_frequency=model.reference_frequency or data.survey.wavelet.peak_frequency)
        data = reciprocal(data, model)
    migration: Migration = planner(data, model, **given)
    return migration


def migrate(data: Data, model: Model, *, method: str = "rtm", reciprocity: bool = False, **options: Any) -> Image:
    """Image `data` in depth. The image's `settings` say what was chosen, and why.

    An option that the method does not have is refused, and one that is None takes its default.

    Args:
        data: The shots, with their survey.
        model: The earth, smooth enough not to reflect.
        method: "rtm", reverse-time migration; "lsrtm", its least-squares form; or "one-way".
        reciprocity: Migrate each receiver's traces as one shot, which is far cheaper for a walk-away VSP.
        **options: Those below.

    Options of every method:
        - `mute`: A `Mute`, which removes the direct wave.
        - `free_surface`: Whether the top of the model reflects. False by default.
        - `numerics`: A `Numerics`, for the stencils, the time step, the aperture and the expansion.
        - `resources`: A `Resources`, for the cores, the memory and the cluster.

    Options of "rtm":
        - `equation`: An `Equation`, a built-in's name or "file.py:name". By default "fractional", or "acoustic"
          without Q.
        - `compensate`: Whether to undo the attenuation; by default, wherever there is any. An equation that marks its
          loss runs with that term's sign reversed. One that declares a mirror medium, as "sls" does, is compensated
          as by Causse & Ursin (2000).
        - `max_gain`: The most (dB) by which any frequency is amplified over the whole record. By default, how far the
          data stand above their noise, up to 60.
        - `stabiliser`: A `Tukey`, an `Explicit` or a `Filter`. If its frequency is left out, that follows from
          `max_gain`. By default a Tukey filter passes the whole band, and the gain stays level where it would exceed
          `max_gain`. A mirror medium needs none.
        - `mode`: Undo "full" attenuation, which is the default, or only its effect on "amplitude" or on "phase".
        - `condition`: "cross-correlation", the default, of two compensated wavefields; "source-normalised", which
          takes the attenuated source wavefield and divides by its energy; or "weighted", which is the first divided by
          the energy that the source wavefield would have without loss. The last two give each shot's reflectivity.
        - `wavefield`: Image the "pressure", which is the default, or the components of the "acceleration".
        - `backscatter`: Remove the smooth noise of two-way images by a "laplacian" that keeps the wavelet's spectrum,
          which is the default, or "none".

    Options of "lsrtm", which fits the data with the attenuating equation, and so never compensates:
        - `equation`: As for "rtm", and any will do.
        - `iterations`: 20 by default.
        - `optimiser`: "cg", conjugate gradients, which is the default; or "steepest-descent".
        - `preconditioner`: The sources' "illumination", which is the default, or "none".
        - `subtract_background`: Whether first to take the model's own waves from the data. True by default.
        - `callback`: A function that receives the `Image` after each iteration.

    Options of "one-way":
        - `compensate`: As for "rtm".
        - `max_gain`: In dB, where the compensation of a vertical path stops growing with frequency. 40 by default.
        - `max_frequency`: In Hz; by default, where the wavelet ends.
        - `max_angle`: The steepest angle (degrees) at which waves leave the sources and receivers. 80 by default.
    """
    return plan_migration(data, model, method=method, reciprocity=reciprocity, **options).run()
