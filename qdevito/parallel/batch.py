"""The Dask futures of one map or sum."""

import queue
import threading
import time
import uuid
import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pickle import PicklingError
from typing import Any, NamedTuple
from weakref import WeakSet

import cloudpickle
import distributed

from qdevito.errors import InputError
from qdevito.parallel.cancel import Cancelled, cancelled_when
from qdevito.parallel.connection import await_workers
from qdevito.parallel.sums import add_all
from qdevito.parallel.work import Work

# How often to look for workers that have joined or left.
_POLL_SECONDS = 2.0
# Tasks that come back within this time queue up on the workers, to hide the trip to the scheduler. Longer ones go out
# only to a worker that is free, so that none waits behind another at the end.
_SHORT_SECONDS = 0.25
_QUEUE_DEPTH = 8
_UNPICKLING = threading.Lock()


class _Submission(NamedTuple):
    tag: Any
    worker: str | None
    submitted: float


class Batch:
    """Sends tasks to the least busy workers. Each future has a tag: its index, or the indices that it adds up."""

    def __init__(self, work: Work, client: Any) -> None:
        self._store, self._client = work.store, client
        self._token = uuid.uuid4().hex
        self._futures: WeakSet[Any] = WeakSet()
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._running: dict[Any, _Submission] = {}
        self._load: Counter[str | None] = Counter()
        self._depth = 1
        self._poll()
        # Unlike scattered data, a task's result can be made again when the workers that held it die.
        self._work = self._submit("inputs", 0, _PickledWork, _pickle(work))

    @property
    def busy(self) -> bool:
        """Whether any future has yet to be returned by `next_finished`."""
        return bool(self._running)

    @property
    def capacity(self) -> int:
        """The number of tasks that keeps every worker busy."""
        return self._depth * sum(self._slots.values())

    @property
    def has_room(self) -> bool:
        """Whether a worker could take another task."""
        return any(self._load[worker] < self._depth * slots for worker, slots in self._slots.items())

    def submit(self, index: int) -> None:
        """Start task `index`."""
        worker = min(self._slots, key=lambda name: self._load[name] / self._slots[name])
        # Left to itself, Dask would put every task on the one worker that holds the inputs.
        place = {"workers": [worker], "allow_other_workers": True, "priority": -index}
        self._watch(self._submit("task", index, _run, self._work, index, **place), index, worker)

    def submit_sum(self, futures: dict[int, Any]) -> None:
        """Have a worker add up the results of finished tasks."""
        self._watch(self._submit("sum", min(futures), add_all, list(futures.values()), priority=1), tuple(futures))

    def next_finished(self) -> tuple[Any, Any] | None:
        """Wait a short while for a future, and return its tag and itself. A task's exception is raised here."""
        if time.monotonic() > self._next_poll:
            self._poll()
        with suppress(queue.Empty):
            return self._accept(self._finished.get(timeout=_POLL_SECONDS))
        return None

    def close(self) -> None:
        """Cancel what is left, and free the workers' memory."""
        # Client.cancel trips an assertion in the scheduler when a sum outlives the futures that it added up.
        for future in list(self._futures):
            future.release()

    def _accept(self, future: Any) -> tuple[Any, Any]:
        if future.status != "finished":
            future.result()
        tag, worker, submitted = self._running.pop(future)
        self._load[worker] -= 1
        if worker is not None:
            self._depth = _QUEUE_DEPTH if time.monotonic() - submitted < _SHORT_SECONDS else max(1, self._depth - 1)
            if self._store and tag not in self._store:  # The worker does not share this disk.
                self._store.save(tag, future.result())
        return tag, future

    def _poll(self) -> None:
        self._slots: dict[str, int] = {name: worker["nthreads"] for name, worker in await_workers(self._client).items()}
        self._next_poll = time.monotonic() + _POLL_SECONDS

    def _submit(self, kind: str, number: int, *call: Any, **options: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(*call, key=(f"qdevito_{kind}-{self._token}", number), **options)
        self._futures.add(future)
        return future

    def _watch(self, future: Any, tag: Any, worker: str | None = None) -> None:
        self._running[future] = _Submission(tag, worker, time.monotonic())
        self._load[worker] += 1
        future.add_done_callback(self._finished.put)


class _PickledWork:
    """The pickled work. It travels once to each worker, which unpickles it once."""

    def __init__(self, pickled: bytes) -> None:
        self._pickled = pickled
        self._work: Work | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _PickledWork, (self._pickled,)

    def unpickled(self) -> Work:
        with _UNPICKLING:
            if self._work is None:
                work: Work = cloudpickle.loads(self._pickled)
                self._work = work if work.store is None or work.store.folder.is_dir() else replace(work, store=None)
            return self._work


def _run(work: _PickledWork, index: int) -> Any:
    worker = distributed.get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    try:
        with cancelled_when(lambda: state.state == "cancelled" or worker.status.name in ("closing", "closed")):
            return work.unpickled()(index)
    except Cancelled:
        raise distributed.Reschedule from None  # The scheduler runs it elsewhere if it is still wanted.


def _pickle(work: Work) -> bytes:
    try:
        return bytes(cloudpickle.dumps(work))
    except (TypeError, AttributeError, PicklingError) as error:
        raise InputError(f"The job cannot be sent to the workers ({error}): run it without a cluster.") from None
