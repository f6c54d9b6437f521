"""The Dask futures of one map or sum."""

import heapq
import io
import queue
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import wait
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple
from weakref import WeakSet

import distributed

from qdevito.errors import RunError
from qdevito.parallel.allotment import Allotment
from qdevito.parallel.cancel import Cancelled, cancelled_when
from qdevito.parallel.connection import in_background
from qdevito.parallel.demand import Demand
from qdevito.parallel.examination import Needs
from qdevito.parallel.inputs import pack, unpack
from qdevito.parallel.resources import Resources, Share
from qdevito.parallel.roster import Roster
from qdevito.parallel.sums import add_all
from qdevito.parallel.work import Work

# How often to look for workers that have joined or left, and how often while there are none.
_POLL_SECONDS, _IDLE_POLL_SECONDS = 1.0, 0.2
# Tasks that come back within this time queue up on the workers, to hide the trip to the scheduler. Longer ones go out
# only to a worker that is free, so that none waits behind another at the end.
_SHORT_SECONDS = 0.25
_QUEUE_DEPTH = 8
# The job stops when this many workers have died under one task. Dask has the same rule.
_MOST_DEATHS = 4


class _Submission(NamedTuple):
    #: The index of a task, or the indices that a sum adds up.
    tag: int | tuple[int, ...]
    worker: str
    submitted: float
    #: Of a sum, the futures of its terms.
    terms: dict[int, Any]


class _Lost(Exception):
    """A result has gone with its worker."""


class Batch:
    """Sends the tasks `indices` to the least busy workers. With `summing`, results stay there to be added up.

    Each future is bound to one worker, or Dask would move it to workers that cannot run it, and would give it the
    memory budget of another. So it falls to this class to run again what a worker took with it.
    """

    def __init__(self, work: Work, indices: Sequence[int], resources: Resources, client: Any, summing: bool) -> None:
        self._work, self._client, self._summing = work, client, summing
        #: A heap of the tasks that no worker has.
        self.waiting = sorted(indices)
        #: The futures of finished tasks that are in no sum yet.
        self.unsummed: dict[int, Any] = {}
        self._token, self._numbers = uuid.uuid4().hex, count()
        self._futures: WeakSet[Any] = WeakSet()
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._running: dict[Any, _Submission] = {}
        self._load: Counter[str] = Counter()
        self._deaths: Counter[int | tuple[int, ...]] = Counter()
        self._depth, self._next_poll = 1, 0.0
        # Of a lack of threads on this machine, the user has been told already.
        self._pickled, checks = pack(work, work.share.threads if resources.remote else 1)
        self._inputs: Any = None
        self._inputs_worker = ""
        self._demand = Demand(client, self._token)
        most = resources.stated_budget if resources.remote else work.share.memory
        # A worker holds the inputs both pickled and unpickled.
        needs = Needs(work.least_bytes, most, resources.memory is not None, 2 * len(self._pickled), checks)
        self._roster = Roster(client, needs, resources.reported, lambda: self._finished.put(None))

    @property
    def busy(self) -> bool:
        """Whether any future has yet to be returned by `next_finished`."""
        return bool(self._running)

    @property
    def capacity(self) -> int:
        """The number of tasks that keeps every worker busy."""
        return sum(map(self._places, self._roster.allotments.values()))

    @property
    def has_room(self) -> bool:
        """Whether a worker could take another task."""
        return any(self._load[worker] < self._places(each) for worker, each in self._roster.allotments.items())

    def submit_next(self) -> None:
        """Start the first waiting task. There must be room."""
        index, worker, allotments = heapq.heappop(self.waiting), self._least_busy(), self._roster.allotments
        if self._inputs is None:
            # They are a standard type, since a worker that retires may leave its copy with one that lacks qdevito.
            self._inputs, self._inputs_worker = self._submit("inputs", worker, io.BytesIO, self._pickled), worker
        share = self._work.share._replace(memory=allotments[worker].memory)
        future = self._submit("task", worker, _run, self._inputs, index, share, priority=-index)
        self._watch(future, _Submission(index, worker, time.monotonic(), {}))
        self._load[worker] += 1

    def submit_sum(self, most: int) -> None:
        """Have a worker, if there is one, add up at `most` this many finished tasks."""
        if self._roster.allotments:
            worker, terms = self._least_busy(), {i: self.unsummed.pop(i) for i in list(self.unsummed)[:most]}
            future = self._submit("sum", worker, add_all, list(terms.values()), priority=1)
            self._watch(future, _Submission(tuple(terms), worker, time.monotonic(), terms))

    def next_finished(self) -> tuple[Any, Any] | None:
        """Wait a short while for a future, and return its tag and its result, which is None if it awaits a sum.

        A task's exception is raised here.
        """
        if time.monotonic() >= self._next_poll:
            self._poll()
            return None
        # With no worker left, one is needed even if there is only a sum to make.
        waiting = len(self.waiting) if self._roster.allotments else max(1, len(self.waiting))
        self._demand.show(waiting, len(self._running), self._roster.threads)
        try:
            future = self._finished.get(timeout=max(0.0, self._next_poll - time.monotonic()))
        except queue.Empty:
            return None
        if future is None:
            self._roster.review()
        elif future in self._running:
            try:
                return self._accept(future)
            except _Lost:
                self._take_back(future)
        return None

    def close(self) -> None:
        """Cancel what is left, and free the workers' memory."""
        self._demand.close()
        # Client.cancel trips an assertion in the scheduler when a sum outlives the futures that it added up.
        for future in list(self._futures):
            future.release()

    def _places(self, allotment: Allotment) -> int:
        # A worker with a thread to spare would start a queued task at once, for which it has no memory.
        return allotment.tasks * (self._depth if allotment.tasks == allotment.threads else 1)

    def _least_busy(self) -> str:
        allotments = self._roster.allotments

        def business(worker: str) -> tuple[bool, float]:
            load = self._load[worker]
            return load >= self._places(allotments[worker]), load / allotments[worker].tasks

        return min(allotments, key=business)

    def _accept(self, future: Any) -> tuple[Any, Any]:
        if future.status in ("error", "cancelled"):
            future.result()
        tag, _, submitted, _ = self._running[future]
        if isinstance(tag, tuple):
            result = self._fetch(future)
        else:
            self._depth = _QUEUE_DEPTH if time.monotonic() - submitted < _SHORT_SECONDS else max(1, self._depth - 1)
            store = self._work.store
            unsaved = store is not None and tag not in store  # The worker does not share this disk.
            result = self._fetch(future) if unsaved or not self._summing else None
            if store and unsaved:
                store.save(tag, result)
            if self._summing:
                self.unsummed[tag], result = future, None
        self._forget(future)
        return tag, result

    def _fetch(self, future: Any) -> Any:
        """`future.result()` would wait for ever if the worker died meanwhile."""

        async def gather() -> Any:
            return await self._client.gather(future)

        fetching = in_background(self._client, gather())
        while not wait([fetching], _IDLE_POLL_SECONDS).done:
            if future.status != "finished":
                raise _Lost
        return fetching.result()

    def _poll(self) -> None:
        self._roster.poll()
        self._recover()
        self._next_poll = time.monotonic() + (_POLL_SECONDS if self._roster.allotments else _IDLE_POLL_SECONDS)

    def _recover(self) -> None:
        """Take back all that can no longer finish, or has finished and is lost."""
        inputs_lost = self._inputs is not None and self._is_stranded(self._inputs, self._inputs_worker)
        for future, (tag, worker, _, terms) in list(self._running.items()):
            arguments_lost = any(term.status == "lost" for term in terms.values()) if terms else inputs_lost
            if self._is_stranded(future, worker) or (arguments_lost and not future.done()):
                if self._roster.has_died(worker):
                    self._count_death(tag)
                self._take_back(future)
        if inputs_lost:
            self._inputs.release()
            self._inputs = None
        for index in [index for index, future in self.unsummed.items() if future.status == "lost"]:
            self.unsummed.pop(index).release()
            heapq.heappush(self.waiting, index)

    def _is_stranded(self, future: Any, worker: str) -> bool:
        return bool(future.status == "lost" or (future.status == "pending" and not self._roster.is_working(worker)))

    def _count_death(self, tag: int | tuple[int, ...]) -> None:
        self._deaths[tag] += 1
        if self._deaths[tag] == _MOST_DEATHS:
            raise killed_workers(_MOST_DEATHS)

    def _take_back(self, future: Any) -> None:
        """Give up a task or a sum, to be submitted again."""
        tag, _, _, terms = self._forget(future)
        future.release()
        if isinstance(tag, tuple):
            self.unsummed |= terms
        else:
            heapq.heappush(self.waiting, tag)

    def _forget(self, future: Any) -> _Submission:
        submission = self._running.pop(future)
        if not submission.terms:
            self._load[submission.worker] -= 1
        return submission

    def _submit(self, kind: str, worker: str, *call: Any, **options: Any) -> Any:
        key = (f"qdevito_{kind}-{self._token}", next(self._numbers))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(*call, key=key, workers=[worker], **options)
        self._futures.add(future)
        return future

    def _watch(self, future: Any, submission: _Submission) -> None:
        self._running[future] = submission
        future.add_done_callback(self._finished.put)


def killed_workers(count: int) -> RunError:
    """The error of a task under which `count` workers have died."""
    return RunError(
        f"One task killed {count} workers in turn, most likely for lack of memory: give the workers more, or set a "
        "lower memory budget."
    )


def _run(inputs: io.BytesIO, index: int, share: Share) -> Any:
    worker = distributed.get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    try:
        with cancelled_when(lambda: state.state == "cancelled" or worker.status.name in ("closing", "closed")):
            return replace(unpack(inputs), share=share)(index)
    except Cancelled:
        raise distributed.Reschedule from None  # This is no failure: the task is run again if it is still wanted.
