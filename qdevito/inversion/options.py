"""The options of `invert`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from qdevito.errors import InputError, require_count
from qdevito.imaging.engine import EngineOptions
from qdevito.inversion.image.options import MeasureOptions, QOptions, VelocityOptions
from qdevito.inversion.optimisers import OPTIMISERS
from qdevito.inversion.result import Inversion
from qdevito.options import Options, option
from qdevito.seismic import Data, Model


@dataclass(frozen=True, eq=False, kw_only=True)
class IterationOptions(Options):
    """What is improved, where, and for how long."""

    target: str = option("q", choices=("q", "velocity", "both"))
    """What to estimate. A model with no Q starts from lossless."""
    # Left out of the resume key, so that a finished run can be taken further.
    iterations: int = option(20, changes_result=False)
    """The largest number of iterations, for each target in each cycle."""
    optimiser: str = option("cg", choices=OPTIMISERS)
    """Polak–Ribière conjugate gradients with a line search, or SciPy's L-BFGS-B."""
    tolerance: float = 0.01
    """Stop once two iterations in a row lower the objective by less than this fraction. Unless it is zero, an image
    with no resolvable attenuation also leaves Q as it is."""
    mask: ArrayLike | None = None
    """From 0 to 1 on the model's grid. 0 forbids updates, as in water or salt."""
    smoothing: float | Sequence[float] | None = None
    """The standard deviation (m) of the Gaussian that smooths updates: one number, or one for each axis."""
    schedule: str | None = option(None, choices=("sequential", "simultaneous"))
    """How `both` combines its targets. `sequential` settles velocity and then Q, and `simultaneous` updates both in
    every iteration. Default: `sequential`."""
    cycles: int | None = None
    """How many times a sequential inversion settles velocity and then Q. Default: 1."""
    callback: Callable[[Inversion], None] | None = option(None, in_job=False, changes_result=False)
    """A function that receives the result so far after each iteration."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("iterations", self.iterations)
        if self.cycles is not None:
            require_count("cycles", self.cycles)
        if not 0 <= self.tolerance < 1:
            raise InputError(f"tolerance = {self.tolerance:g}: give a fraction of the objective, from 0 to below 1.")


@dataclass(frozen=True, eq=False)
class InvertArguments(EngineOptions, VelocityOptions, QOptions, MeasureOptions, IterationOptions):
    """All the arguments of `invert`."""

    data: Data
    model: Model
