"""Mapping and summing on Dask workers."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager
from typing import Any

from distributed import KilledWorker
from distributed.client import ClosedClientError
from distributed.comm.core import CommClosedError

from qdevito.errors import RunError
from qdevito.parallel.batch import Batch
from qdevito.parallel.connection import connect
from qdevito.parallel.resources import Resources
from qdevito.parallel.sums import Terms
from qdevito.parallel.work import Work

# A worker adds up this many results, so the client receives one array for that many shots.
_FAN_IN = 8


def run_in_order(
    work: Work, indices: Sequence[int], resources: Resources, finished: Callable[[int], None]
) -> Generator[Any, None, None]:
    """Yield `work(index)` for each index, only a few tasks a worker ahead of the reader."""
    waiting = deque(indices)
    ready: dict[int, Any] = {}
    with _open(work, resources) as batch:
        for wanted in indices:
            while wanted not in ready:
                while waiting and (waiting[0] == wanted or (batch.has_room and len(ready) < 2 * batch.capacity)):
                    batch.submit(waiting.popleft())
                if done := batch.next_finished():
                    index, future = done
                    ready[index] = future.result()
                    finished(index)
            yield ready.pop(wanted)


def partial_sums(
    work: Work, indices: Sequence[int], resources: Resources, finished: Callable[[int], None]
) -> Generator[tuple[Sequence[int], Terms], None, None]:
    """Yield sums that the workers made of a few tasks each, with the indices of those tasks."""
    waiting = deque(indices)
    unsummed: dict[int, Any] = {}
    with _open(work, resources) as batch:
        while waiting or unsummed or batch.busy:
            while waiting and batch.has_room:
                batch.submit(waiting.popleft())
            if len(unsummed) == _FAN_IN or (unsummed and not batch.busy):
                batch.submit_sum(unsummed)
                unsummed = {}
            match batch.next_finished():
                case tuple(summed), future:
                    yield summed, future.result()
                case index, future:
                    unsummed[index] = future
                    finished(index)


@contextmanager
def _open(work: Work, resources: Resources) -> Iterator[Batch]:
    name = str(resources.scheduler) if resources.remote else work.share.workers
    try:
        with closing(Batch(work, connect(resources.client, name))) as batch:
            yield batch
    except KilledWorker as error:
        raise RunError(
            f"One task killed {error.allowed_failures + 1} workers in turn, most likely for lack of memory: "
            "give the workers more, or set a lower memory budget."
        ) from None
    except (CancelledError, CommClosedError, ClosedClientError) as error:
        raise RunError(f"The Dask cluster dropped the job ({error}). Check the scheduler, and run again.") from None
