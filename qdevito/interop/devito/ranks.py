"""One shot across MPI ranks. The first rank runs the job, and sends each task to the others, as it would to Dask."""

import atexit
import os
import pickle
import socket
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from typing import Any

import cloudpickle
from devito import switchconfig
from mpi4py import MPI
from mpi4py.util import pkl5

from qdevito.errors import InputError, RunError
from qdevito.interop.devito.stepper import DevitoStepper
from qdevito.parallel.ranks import RANKS, Task
from qdevito.parallel.resources import Resources, Share
from qdevito.runtime.stepper import STEPPER

_POLL_SECONDS = 0.005
# A rank that has failed waits this long for the others to leave the task, and the next ones a second longer each, so
# that only one of them speaks.
_PATIENCE_SECONDS, _LAST_IN_LINE = 5.0, 10
# Time for the launcher to pass a message on before it ends the ranks.
_FLUSH_SECONDS = 0.3


@contextmanager
def leading(comm: Any) -> Iterator[None]:
    """Run the block on the first rank, with its shots divided among all. The others serve it, and then exit."""
    ranks, stepper = MpiRanks(comm), STEPPER.set(DevitoStepper(comm))
    try:
        with switchconfig(mpi="basic", log_level="ERROR"):
            if comm.rank:
                ranks.serve()
                raise SystemExit(0)
            token = RANKS.set(ranks)
            try:
                yield
            finally:
                RANKS.reset(token)
                ranks.dismiss()
    finally:
        STEPPER.reset(stepper)


class MpiRanks:
    """The `Ranks` of a communicator. Every rank makes one."""

    def __init__(self, comm: Any) -> None:
        # Its own communicator keeps these messages apart from Devito's, which a failure may leave unanswered.
        self._comm = pkl5.Intracomm(comm.Dup())
        self._task: Task | None = None
        self._stranded = False
        cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else {0}
        neighbours = comm.Split_type(MPI.COMM_TYPE_SHARED).allgather(cores)
        whole = Resources().share(1)
        rivals = sum(1 for other in neighbours if other & cores)
        self._threads = max(1, comm.allreduce(whole.threads // rivals, MPI.MIN))
        self._memory = comm.allreduce(whole.memory // len(neighbours), MPI.MIN)
        self._most_on_a_machine = comm.allreduce(len(neighbours), MPI.MAX)

    @property
    def size(self) -> int:
        """How many ranks there are."""
        return int(self._comm.size)

    def resources(self, asked: Resources) -> Resources:
        """One shot at a time. `memory` is each machine's budget, and `threads` are each rank's."""
        memory = self._memory if asked.memory is None else asked.budget // self._most_on_a_machine
        return asked.replace(workers=1, threads=asked.threads or self._threads, memory=memory)

    def together(self, task: Task) -> Task:
        """`task`, such that every rank takes part in each call."""

        def call(index: int, share: Share) -> Any:
            pickled = None
            if task is not self._task:
                # Arrays travel from where they lie, so that the model is not copied first.
                buffers: list[pickle.PickleBuffer] = []
                pickled = cloudpickle.dumps(task, protocol=5, buffer_callback=buffers.append), buffers
                self._task = task
            self._message((pickled, index, share))
            result, failures = self._run(None, index, share)
            if failures:
                raise failures[0]
            return result

        return call

    def serve(self) -> None:
        """Take part in the first rank's tasks until it is done. It reports their failures, and their warnings."""
        with warnings.catch_warnings(action="ignore"):
            while message := self._message(None):
                self._run(*message)

    def dismiss(self) -> None:
        """Let the other ranks end."""
        if not self._stranded:
            self._message(None)

    def _message(self, message: Any) -> Any:
        """The first rank's `message`, on every rank."""
        with self._aborting():
            self._meet(inf)
            return self._comm.bcast(message)

    def _run(self, pickled: Any, index: int, share: Share) -> tuple[Any, list[Exception]]:
        """This rank's result, and the failures of all the ranks."""
        result, failure = None, None
        with self._aborting():
            try:
                if pickled:
                    self._task = pickle.loads(pickled[0], buffers=pickled[1])
                assert self._task
                result = self._task(index, share)
            except Exception as error:
                failure = self._from_this_rank(error) if self._comm.rank else error
            if not self._meet(inf if failure is None else _PATIENCE_SECONDS + min(self._comm.rank, _LAST_IN_LINE)):
                assert failure
                raise failure
            others = self._comm.allgather(failure if self._comm.rank else None)
        return result, [each for each in (failure, *others) if each is not None]

    def _from_this_rank(self, error: Exception) -> Exception:
        place = f"On MPI rank {self._comm.rank} ({socket.gethostname()})"
        if isinstance(error, InputError | RunError):
            return type(error)(f"{place}: {error}")
        return RunError(f"{place}: {type(error).__name__}: {error}")

    def _meet(self, seconds: float) -> bool:
        """Whether all ranks get here within that time. A blocking call would spin, and would not notice Ctrl-C."""
        barrier, deadline = self._comm.Ibarrier(), time.monotonic() + seconds
        while not barrier.Test():
            if time.monotonic() > deadline:
                return False
            time.sleep(_POLL_SECONDS)
        return True

    @contextmanager
    def _aborting(self) -> Iterator[None]:
        """After an exception in the block, the others would wait for ever: end them, once it has been reported."""
        try:
            yield
        except BaseException as error:
            self._stranded = True
            atexit.register(_abort, 2 if isinstance(error, InputError) else 1)
            raise


def _abort(status: int) -> None:
    time.sleep(_FLUSH_SECONDS)
    MPI.COMM_WORLD.Abort(status)
