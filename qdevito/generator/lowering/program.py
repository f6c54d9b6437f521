"""A lowered step: its arrays, and the calls that make one step of time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

from qdevito.generator.ir.step import Step, Update
from qdevito.generator.ir.symbols import Location
from qdevito.generator.lowering import kernels
from qdevito.generator.lowering.schedule import Support
from qdevito.symbolic.parameters import Expr

#: The kind of array that holds a variable: the whole padded grid, the strips of an axis, the model alone, or the
#: buffer of a Fourier transform.
Storage: TypeAlias = int | Literal["field", "interior", "spectral"]


class Buffer(NamedTuple):
    """A stored variable: a ring of `levels` arrays, one for every `interval` steps; `state` if it outlives a step."""

    storage: Storage
    levels: int
    interval: int
    state: bool


class Level(NamedTuple):
    """The value that a variable had `lag` steps ago."""

    variable: str
    lag: int = 0


class Total(NamedTuple):
    """A running sum of a product port."""

    port: str
    of: Literal["product", "energy"]


class Coefficient(NamedTuple):
    """An expression of the model, evaluated once: on the whole grid, or as a line along `axis`."""

    expr: Expr
    axis: int | None


class LoopNest(NamedTuple):
    """A kernel with what stands behind its numbered arrays and scalars."""

    kernel: kernels.LoopNest
    support: Support
    arrays: tuple[Level | Total | Coefficient, ...]
    scalars: tuple[Expr, ...]


class Inject(NamedTuple):
    """Add the traces of `port` to variables that live at `location`, each with its gain."""

    port: str
    gains: tuple[tuple[Expr, Level], ...]
    location: Location = ()


class Sample(NamedTuple):
    """Add a variable that lives at `location`, times `gain`, to the traces of `port`."""

    port: str
    gain: Expr
    level: Level
    location: Location = ()


class SurfaceImage(NamedTuple):
    """Fill what lies above the free surface with the image of a variable: odd on nodes, and even between them."""

    variable: str
    staggered: bool
    interval: int


class Transform(NamedTuple):
    """Compute `updates` in the wavenumber domain."""

    updates: tuple[Update, ...]
    interval: int


Action: TypeAlias = LoopNest | Inject | Sample | SurfaceImage | Transform


@dataclass(frozen=True, eq=False)
class Program:
    """The `actions` of one step, in order, on the `buffers` and the ports of `step`."""

    step: Step
    buffers: dict[str, Buffer]
    actions: tuple[Action, ...]

    @cached_property
    def coefficients(self) -> set[Coefficient]:
        """Every array of coefficients that it reads."""
        nests = (action for action in self.actions if isinstance(action, LoopNest))
        return {array for nest in nests for array in nest.arrays if isinstance(array, Coefficient)}

    @property
    def grids(self) -> int:
        """How many arrays of the whole grid it works on."""
        levels = sum(buffer.levels for buffer in self.buffers.values() if not isinstance(buffer.storage, int))
        return levels + sum(each.axis is None for each in self.coefficients)

    @property
    def spectral(self) -> bool:
        """Whether it holds Fourier transforms."""
        return any(isinstance(action, Transform) for action in self.actions)
