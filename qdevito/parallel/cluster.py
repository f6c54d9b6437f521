"""Mapping and summing on Dask workers."""

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager
from typing import Any

from distributed import KilledWorker
from distributed.client import ClosedClientError
from distributed.comm.core import CommClosedError

from qdevito.errors import RunError
from qdevito.parallel.batch import Batch, killed_workers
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
    ready: dict[int, Any] = {}
    with _open(work, indices, resources, summing=False) as batch:
        for wanted in indices:
            while wanted not in ready:
                while batch.waiting and batch.has_room:
                    if batch.waiting[0] != wanted and len(ready) >= 2 * batch.capacity:
                        break
                    batch.submit_next()
                if done := batch.next_finished():
                    index, result = done
                    ready[index] = result
                    finished(index)
            yield ready.pop(wanted)


def partial_sums(
    work: Work, indices: Sequence[int], resources: Resources, finished: Callable[[int], None]
) -> Generator[tuple[Sequence[int], Terms], None, None]:
    """Yield sums that the workers made of a few tasks each, with the indices of those tasks."""
    with _open(work, indices, resources, summing=True) as batch:
        while batch.waiting or batch.unsummed or batch.busy:
            while batch.waiting and batch.has_room:
                batch.submit_next()
            if len(batch.unsummed) >= _FAN_IN or (batch.unsummed and not batch.busy):
                batch.submit_sum(_FAN_IN)
            match batch.next_finished():
                case tuple(summed), terms:
                    yield summed, terms
                case index, _:
                    finished(index)


@contextmanager
def _open(work: Work, indices: Sequence[int], resources: Resources, summing: bool) -> Iterator[Batch]:
    name = str(resources.scheduler) if resources.remote else work.share.workers
    try:
        with closing(Batch(work, indices, resources, connect(resources.client, name), summing)) as batch:
            yield batch
    except KilledWorker as error:
        raise killed_workers(error.allowed_failures + 1) from None
    except (CancelledError, CommClosedError, ClosedClientError) as error:
        raise RunError(f"The Dask cluster dropped the job ({error}). Check the scheduler, and run again.") from None
