"""The options that migration methods have in common. Those of one method are in its own package."""

from dataclasses import dataclass

from qdevito.options import Options, option
from qdevito.parallel import Resources
from qdevito.runtime.numerics import Numerics
from qdevito.seismic import Mute
from qdevito.symbolic import Equation


@dataclass(frozen=True, eq=False, kw_only=True)
class SharedOptions(Options):
    """The options of every method."""

    mute: Mute | None = None
    """A top mute, which removes the direct wave."""
    receiver_weights: str = option("local", choices=("local", "equal"))
    """`local` weighs each receiver by its own part of the line or area, and takes dead traces as gaps. `equal` gives
    all the receivers of a shot one weight, which is right only if they are evenly spaced."""
    free_surface: bool = option(False, in_job=False)
    """Whether the top of the model reflects."""
    numerics: Numerics | None = option(None, in_job=False)
    """A `Numerics`, for the stencils, the time step, the aperture and the expansion."""
    resources: Resources | None = option(None, in_job=False, changes_result=False)
    """A `Resources`, for the cores, the memory and the cluster."""


@dataclass(frozen=True, eq=False, kw_only=True)
class TwoWayOptions(SharedOptions):
    """The options of the methods that solve a wave equation in time."""

    equation: Equation | str | None = option(None, in_job=False)
    """For `rtm` and `lsrtm`: an `Equation`, a built-in's name or "file.py:name". Default: `fractional`, or `acoustic`
    if the model has no Q."""


@dataclass(frozen=True, eq=False, kw_only=True)
class CompensationOptions(SharedOptions):
    """The options of the methods that compensate for Q."""

    compensate: bool | None = None
    """Whether `rtm` and `one-way` undo the attenuation. `rtm` reverses the sign of an equation's marked loss term, or
    runs the amplifying medium that the equation declares (Causse & Ursin 2000). Default: true if the model has a Q."""
    max_gain: float | None = None
    """The most (dB) by which compensation amplifies any frequency of any event. Default: how far the data peak above
    their noise, up to 60 for `rtm` and 40 for `one-way`, and less at the times and frequencies that hold mainly
    noise."""
    gain_limit: str | None = option(None, choices=("event", "record"))
    """How `max_gain` is kept. With `event`, each event is compensated in full until it has gained that much, however
    long the record is. With `record`, the rate of growth is held so low that only the record's end gains that much, as
    in the publications and in qdevito 0.1.0. Default: `event`, unless a `stabiliser` is given."""
