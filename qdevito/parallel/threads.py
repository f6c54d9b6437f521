"""Running tasks in this process."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from itertools import islice
from typing import Any

from qdevito.parallel.cancel import cancelled_when, check_cancelled


def run_in_order(
    work: Callable[[int], Any], indices: Sequence[int], workers: int, finished: Callable[[int], None]
) -> Generator[Any, None, None]:
    """Yield `work(index)` for each index, at most two tasks a worker ahead of the reader."""
    if workers == 1:
        for index in indices:
            check_cancelled()
            result = work(index)
            finished(index)
            yield result
        return

    stop = threading.Event()

    def cancellable(index: int) -> Any:
        with cancelled_when(stop.is_set):
            check_cancelled()
            return work(index)

    waiting = iter(indices)
    window: deque[Future[Any]] = deque()
    running: dict[Future[Any], int] = {}
    with ThreadPoolExecutor(workers, thread_name_prefix="qdevito") as pool:
        try:
            for _ in indices:
                for index in islice(waiting, 2 * workers - len(window)):
                    window.append(pool.submit(copy_context().run, cancellable, index))
                    running[window[-1]] = index
                while window[0] in running:
                    for future in wait(running, return_when=FIRST_COMPLETED).done:
                        future.result()  # A later task's failure stops the earlier ones too.
                        finished(running.pop(future))
                yield window.popleft().result()
        finally:
            stop.set()
