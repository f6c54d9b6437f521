"""What gathers and inversion need of wave propagation, so that one-way and two-way migration are interchangeable."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, require_choice, warn
from qdevito.imaging.options import TwoWayOptions
from qdevito.options import option
from qdevito.parallel import Key
from qdevito.runtime.cost import Estimate
from qdevito.runtime.numerics import Numerics
from qdevito.seismic import Data, Model, Mute
from qdevito.seismic.image import Setting

Parameter: TypeAlias = Literal["1/q", "v"]


class Engine(Protocol):
    """A Q-compensating migration of fixed data, as a smooth function of the model.

    An extended image is (offsets, x, [y,] z), for inline subsurface half-offsets h of up to `offset_cells` either
    way: the source field at x − h times the receiver field at x + h.
    """

    @property
    def settings(self) -> Mapping[str, Setting]:
        """The numerical choices."""

    def image(self, model: Model, offset_cells: int = 0) -> Array:
        """The extended image."""

    def image_key(self, model: Model, offset_cells: int = 0) -> Key:
        """The resume key of `image`."""

    def linearised(self, model: Model, parameter: Parameter, change: Array, offset_cells: int = 0) -> Array:
        """The tomographic operator: the change of the extended image for a `change` of the parameter."""

    def adjoint(self, model: Model, parameter: Parameter, residual: Array) -> Array:
        """The transpose of `linearised`."""

    def estimate(self, model: Model, offset_cells: int = 0, parameter: Parameter | None = None) -> Estimate:
        """What `image` would take; or, with a `parameter`, `adjoint`."""


class Scope(NamedTuple):
    """The models that an engine must serve besides its first, and the frequency (Hz) up to which it must compensate.

    None is the first model's own range, or the engine's own choice.
    """

    inverse_q: tuple[float, float] | None = None
    velocity: tuple[float, float] | None = None
    frequency: float | None = None


@dataclass(frozen=True, eq=False)
class Imaging:
    """The `data`, and how to migrate them: the arguments of `migrate` that gathers and inversion share."""

    data: Data
    method: str = "one-way"
    equation: Any = None
    mute: Mute | None = None
    free_surface: bool = False
    numerics: Numerics | None = None
    receiver_weights: str = TwoWayOptions.receiver_weights

    def __post_init__(self) -> None:
        if self.method == "lsrtm":
            raise InputError('method = "lsrtm" never compensates, so it cannot measure Q: use "one-way" or "rtm".')
        require_choice("method", self.method, ("one-way", "rtm"))
        if self.method == "one-way" and self.equation is not None:
            raise InputError('method = "one-way" has its own Q law: leave out equation, or use method = "rtm".')


@dataclass(frozen=True, eq=False, kw_only=True)
class EngineOptions(TwoWayOptions):
    """The keywords with which a function that measures images chooses its engine."""

    method: str = option(Imaging.method, in_job=False)
    """The migration that makes the images: "one-way" or "rtm"."""

    def imaging(self, data: Data) -> Imaging:
        """How these options migrate `data`."""
        return Imaging(
            data, self.method, self.equation, self.mute, self.free_surface, self.numerics, self.receiver_weights
        )


def compensated(model: Model, compensate: bool | None) -> Model:
    """The model to migrate with: its lossless twin unless `compensate`, which defaults to whether it has a Q."""
    if compensate and not model.lossy:
        raise InputError("compensate = true needs a Q model: give q, or leave out compensate.")
    return model.replace(q=None) if compensate is False else model


def warn_unless_compensated(model: Model, compensate: bool | None, **options: Any) -> None:
    """Warn of those `options` of compensation that are given, if nothing is compensated."""
    if compensate is not False and model.lossy:
        return
    reason = "compensate is false" if compensate is False else "The model has no Q"
    for key, value in options.items():
        if value is not None:
            warn(f"{reason}, so {key} is not used.")


def require_signal(image: Array) -> Array:
    """Refuse an image that is empty or has overflowed."""
    if not np.isfinite(image).all():
        raise InputError("The image overflowed: scale the data down, or check that Q is not far too low.")
    if not image.any():
        raise InputError("The image is all zero: the data are empty, or the mute removes all of them.")
    return image
