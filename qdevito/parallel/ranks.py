"""MPI ranks that run each task together, where a launcher such as mpiexec has started several."""

import os
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, Protocol

from qdevito.errors import require_choice
from qdevito.parallel.resources import Resources, Share

Task = Callable[[int, Share], Any]
# As MPICH and its relatives, and Open MPI, name them.
_SIZES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE")
_LOCAL_RANKS = ("MPI_LOCALRANKID", "OMPI_COMM_WORLD_LOCAL_RANK", "SLURM_LOCALID")


class Ranks(Protocol):
    """All the ranks, as the first sees them. It alone reads the job, keeps finished work and writes."""

    @property
    def size(self) -> int:
        """How many there are."""

    def resources(self, asked: Resources) -> Resources:
        """What each rank has of the resources `asked`."""

    def together(self, task: Task) -> Task:
        """`task`, such that every rank takes part in each call."""


#: The ranks of the job that runs in this context, if it has any.
RANKS: ContextVar[Ranks | None] = ContextVar("ranks", default=None)


def launched() -> bool:
    """Whether to run on MPI: if a launcher started several ranks, unless QDEVITO_MPI says otherwise."""
    if forced := os.environ.get("QDEVITO_MPI"):
        require_choice("QDEVITO_MPI", forced, ("0", "1"))
        return forced == "1"
    return launched_size() > 1


def launched_size() -> int:
    """How many ranks the launcher says that it started."""
    return _number(_SIZES, 1)


def local_rank() -> int:
    """The number of this process among the ranks on its machine."""
    return _number(_LOCAL_RANKS, 0)


def _number(variables: tuple[str, ...], default: int) -> int:
    return next((int(os.environ[name]) for name in variables if os.environ.get(name, "").isdecimal()), default)
