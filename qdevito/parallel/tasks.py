"""Mapping and summing over tasks, wherever they run."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, TypeVar

from qdevito.arrays import Array
from qdevito.parallel import threads
from qdevito.parallel.keys import Key
from qdevito.parallel.ranks import RANKS
from qdevito.parallel.resources import Resources, Share
from qdevito.parallel.resume import Store
from qdevito.parallel.sums import Terms, add
from qdevito.parallel.work import Work

Result = TypeVar("Result")

# The files of this many tasks are merged into the stored sum, which bounds the disk space.
_MERGE_EVERY = 16


def map_tasks(
    task: Callable[[int, Share], Result],
    count: int,
    resources: Resources | None,
    *,
    label: str,
    bytes_per_task: int = 0,
    key: Key | None = None,
) -> Iterator[Result]:
    """Yield `task(index, share)` for each index below `count`, in order, holding only a few results at a time.

    Args:
        task: A picklable callable that releases the GIL. Several threads may call it at once.
        count: The number of tasks.
        resources: Where they run; None is the whole machine.
        label: Names the work in progress reports.
        bytes_per_task: The least memory in which one task can run.
        key: All that the results depend on. With it and `resources.resume`, finished tasks are kept; each must
            then return an array, or a tuple of arrays and patches.
    """
    resources = resources or Resources()
    work = Work(task, resources.share(count, bytes_per_task), Store.open(resources, key), bytes_per_task)
    finished = _reporter(resources, label, count, work.store.finished() if work.store else set())
    return _in_order(work, range(count), resources, finished)


def sum_tasks(
    task: Callable[[int, Share], Terms],
    count: int,
    resources: Resources | None,
    *,
    label: str,
    bytes_per_task: int = 0,
    key: Key | None = None,
) -> tuple[Array, ...]:
    """Add up, term by term in double precision, the tuples of arrays or patches that the tasks return.

    The arguments are those of `map_tasks`. In process, the order of the sum does not depend on the workers.
    """
    resources = resources or Resources()
    share, store = resources.share(count, bytes_per_task), Store.open(resources, key)
    summed, totals = store.load_sum() if store else (set(), ())
    finished = _reporter(resources, label, count, summed | (store.finished() if store else set()))
    remaining = [index for index in range(count) if index not in summed]
    merged = len(summed)
    work = Work(task, share, store, bytes_per_task)
    with closing(_partial_sums(work, remaining, resources, finished)) as partial_sums:
        for indices, terms in partial_sums:
            totals = add(totals, terms)
            summed.update(indices)
            if store and len(summed) - merged >= _MERGE_EVERY:
                store.save_sum(summed, totals)
                merged = len(summed)
    return totals


def _in_order(
    work: Work, indices: Sequence[int], resources: Resources, finished: Callable[[int], None]
) -> Generator[Any, None, None]:
    """The results of the tasks `indices`: from the store where it has them, and otherwise by running them."""
    kept = work.store.finished() if work.store else set()
    missing = [index for index in indices if index not in kept]
    with closing(_run(work, missing, resources, finished)) as fresh:
        for index in indices:
            if work.store is None or index not in kept:
                yield next(fresh)
            elif (result := work.store.load(index)) is not None:
                yield result
            else:
                yield from _run(work, [index], resources, finished)


def _run(
    work: Work, indices: Sequence[int], resources: Resources, finished: Callable[[int], None]
) -> Generator[Any, None, None]:
    if ranks := RANKS.get():
        work = replace(work, task=ranks.together(work.task))
    if not _on_dask(resources):
        return threads.run_in_order(work, indices, work.share.workers, finished)
    from qdevito.parallel import cluster

    return cluster.run_in_order(work, indices, resources, finished)


def _partial_sums(
    work: Work, indices: Sequence[int], resources: Resources, finished: Callable[[int], None]
) -> Generator[tuple[Sequence[int], Terms], None, None]:
    """Sums that together cover the tasks `indices`, each with the tasks that it covers."""
    kept = work.store.finished() if work.store else set()
    one_by_one = [index for index in indices if index in kept or not _on_dask(resources)]
    with closing(_in_order(work, one_by_one, resources, finished)) as results:
        for index, terms in zip(one_by_one, results, strict=True):
            yield [index], terms
    if len(one_by_one) < len(indices):
        from qdevito.parallel import cluster

        yield from cluster.partial_sums(work, [index for index in indices if index not in kept], resources, finished)


def _on_dask(resources: Resources) -> bool:
    return resources.scheduler is not None or resources.client is not None


def _reporter(resources: Resources, label: str, count: int, done: set[int]) -> Callable[[int], None]:
    """Report the tasks `done` at once, and return the function that reports each further one."""
    report = resources.progress or (lambda *_: None)

    def finished(index: int) -> None:
        if index not in done:
            done.add(index)
            report(label, len(done), count)

    report(label, len(done), count)
    return finished
