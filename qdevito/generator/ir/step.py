"""One time step as a signal-flow graph: the description that every pass reads and returns.

Each variable is defined once a step, as a sum of terms on variables of this step (listed before it) or of earlier
steps. Reversing every arrow therefore gives the exact transpose.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from qdevito.arrays import Array
from qdevito.generator.ir.stencils import Stencil
from qdevito.generator.ir.symbols import Location
from qdevito.symbolic.parameters import Expr
from qdevito.symbolic.terms import Mark

#: Where a variable lives: everywhere (None), in the absorbing strips of an axis, or inside the model.
Region: TypeAlias = int | Literal["interior"] | None

SOURCE = "source"
RECORD = "record"

#: A factor by |k| (rad/m) and the record's time (s), whichever way a run goes.
TimeFactor = Callable[[Array, float], Array]


@dataclass(frozen=True)
class Power:
    """|k| to an `exponent` that may vary in space, times an optional `window` of |k| and a factor `in_time`."""

    exponent: Expr
    window: Callable[[Array], Array] | None = None
    in_time: TimeFactor | None = None


@dataclass(frozen=True)
class Multiplier:
    """A real `function` of the wavenumber's components (rad/m) that is even in each, and so its own transpose.

    `in_time`, if given, multiplies it.
    """

    function: Callable[[tuple[Array, ...]], Array]
    in_time: TimeFactor | None = None


@dataclass(frozen=True)
class Term:
    """`coefficient` times `operator` applied to the value that `variable` had `lag` steps ago.

    Until the step is lowered, the coefficient of a stencil or a multiplier is uniform, so the two commute.
    """

    coefficient: Expr
    variable: str
    lag: int = 0
    operator: Stencil | Power | Multiplier | None = None
    mark: Mark = None

    def scaled(self, factor: Expr) -> "Term":
        """The term times `factor`."""
        return replace(self, coefficient=factor * self.coefficient)


@dataclass(frozen=True)
class Update:
    """`variable` is the sum of `terms` within `region` at every `interval`-th step, and zero otherwise."""

    variable: str
    terms: tuple[Term, ...]
    location: Location = ()
    region: Region = None
    interval: int = 1
    #: For a field of the equation, the order in time of its evolution.
    evolves: int = 0
    #: For a finite difference in time, its order.
    time_order: int = 0

    @property
    def spectral(self) -> bool:
        """Whether it is the result of an inverse Fourier transform."""
        return any(isinstance(term.operator, Power | Multiplier) for term in self.terms)


@dataclass(frozen=True)
class Port:
    """A variable that enters or leaves the step.

    It passes as traces at "points", as "frames" of the grid, or as the "product" with given frames, summed over time.
    Its value in step n belongs to the time n + `delay`, once the trace has been summed over time `integrals` times.
    """

    variable: str
    kind: Literal["points", "frames", "product"] = "points"
    delay: float = 0.0
    integrals: int = 0
    location: Location = ()
    region: Region = None
    interval: int = 1
    #: Whether a product also sums the squares of the given frames.
    energy: bool = False


@dataclass(frozen=True)
class Step:
    """The `updates` in order. Each of the `outputs` is the variable of an update; the `inputs` have none."""

    ndim: int
    updates: tuple[Update, ...]
    inputs: tuple[Port, ...]
    outputs: tuple[Port, ...]

    def __hash__(self) -> int:
        # Steps key the caches that every shot asks, and their terms are slow to hash.
        return hash((self.inputs, self.outputs, len(self.updates)))

    def __getitem__(self, variable: str) -> Update:
        return next(update for update in self.updates if update.variable == variable)

    @property
    def terms(self) -> Iterator[Term]:
        """Every term of every update."""
        return (term for update in self.updates for term in update.terms)

    @property
    def transformed(self) -> set[str]:
        """The variables that are Fourier transformed."""
        return {term.variable for update in self.updates if update.spectral for term in update.terms}

    def port(self, variable: str) -> Port:
        """The input or output of that name."""
        return next(port for port in self.inputs + self.outputs if port.variable == variable)

    def rewrite(self, rule: Callable[[Update], Iterable[Update]]) -> "Step":
        """The step with each update replaced by those that `rule` gives for it."""
        return replace(self, updates=tuple(new for update in self.updates for new in rule(update)))

    def each(self, change: Callable[[Term], Term]) -> "Step":
        """The step with `change` applied to every term; those that become zero are dropped."""
        return self.rewrite(
            lambda update: [replace(update, terms=tuple(t for t in map(change, update.terms) if t.coefficient != 0))]
        )
