"""Another way to take a shot's time steps than this package's own time loop: on Devito's, perhaps across MPI ranks."""

from collections.abc import Mapping
from contextvars import ContextVar
from typing import Protocol

from qdevito.arrays import Array
from qdevito.generator.lowering.program import Program, Storage, Total
from qdevito.runtime.domain import Domain
from qdevito.runtime.medium import Medium
from qdevito.runtime.propagation import Traces
from qdevito.runtime.scheme import Scheme


class Wavefield(Protocol):
    """What modelling, imaging and checkpointing ask of a `Propagation`."""

    program: Program
    ports: Mapping[str, Traces | Array]
    direction: int
    active_region: Array | None

    @property
    def totals(self) -> dict[Total, Array]:
        """The sums of the product ports, over the whole domain."""

    def run(self, first: int, stop: int) -> None:
        """Take the steps `first` ≤ n < `stop`."""

    def save(self) -> dict[str, Array]:
        """A copy of all that the next step depends on."""

    def restore(self, state: Mapping[str, Array]) -> None:
        """Go back to a state from `save`; an empty one is rest."""


class Stepper(Protocol):
    """Runs programs. Each process may hold only a piece of every wavefield, and of every frame."""

    def program(self, scheme: Scheme, program: Program, medium: Medium) -> Program:
        """`program` as this stepper stores it."""

    def propagate(
        self,
        scheme: Scheme,
        program: Program,
        medium: Medium,
        domain: Domain,
        ports: Mapping[str, Traces | Array],
        direction: int,
        threads: int,
    ) -> Wavefield:
        """A wavefield at rest. The arguments are those of `Propagation`."""

    def frame_shape(self, scheme: Scheme, domain: Domain, storage: Storage) -> tuple[int, ...]:
        """The shape of this process's piece of a frame."""

    def largest_piece(self, domain: Domain, storage: Storage) -> int:
        """The most values that any process holds of one level of a variable."""

    def assemble(self, scheme: Scheme, domain: Domain, piece: Array) -> Array:
        """Arrays on the shot's window, from every process's `piece` of the interior."""


#: The stepper of the shots that are made in this context. None is this package's own time loop.
STEPPER: ContextVar[Stepper | None] = ContextVar("stepper", default=None)
