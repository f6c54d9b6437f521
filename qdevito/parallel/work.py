"""One task, as a worker runs it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qdevito.parallel.resources import Share
from qdevito.parallel.resume import Store


@dataclass(frozen=True)
class Work:
    """`work(index)` runs `task`, and keeps its result in the `store`."""

    task: Callable[[int, Share], Any]
    share: Share
    store: Store | None
    #: The least memory in which one task can run.
    least_bytes: int

    def __call__(self, index: int) -> Any:
        """The result of task `index`."""
        result = self.store.load(index) if self.store else None  # Dask runs a task again if its worker is lost.
        if result is None:
            result = self.task(index, self.share)
            if self.store:
                self.store.save(index, result)
        return result
