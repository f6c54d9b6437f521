"""The cores and memory that a run may use."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from qdevito.errors import InputError, require_count
from qdevito.parallel import limits
from qdevito.parallel.sizes import format_bytes, parse_bytes


class Share(NamedTuple):
    """How many tasks run at once, and the `threads` and `memory` (bytes) that each of them may use."""

    workers: int
    threads: int
    memory: int


@dataclass(frozen=True)
class Resources:
    """Where a run takes place. The default is the whole of this machine.

    Args:
        workers: Shots that run at once; by default, one to a core.
        threads: Threads for each shot; by default, the cores that the workers leave free.
        memory: Budget of all the workers together, in bytes or as text such as "4 GB"; on an existing cluster, the
            most that one shot may take. By default, 70 % of what is free.
        scheduler: The address of a Dask scheduler, or "local" to start worker processes on this machine.
        client: A `distributed.Client`, in place of `scheduler`.
        resume: A folder, for this job alone, in which finished work is kept, and from which a repeated run goes on.
        progress: Called with a label, the tasks finished and their total, at the start and after each task.
    """

    workers: int | None = None
    threads: int | None = None
    memory: int | str | None = None
    scheduler: str | None = None
    client: Any = None
    resume: str | Path | None = None
    progress: Callable[[str, int, int], None] | None = None

    def __post_init__(self) -> None:
        for key, count in (("workers", self.workers), ("threads", self.threads)):
            if count is not None:
                require_count(key, count)
        if self.memory is not None:
            parse_bytes(self.memory)
        if self.scheduler is not None and self.client is not None:
            raise InputError("Both scheduler and client are set: give one of them.")
        if self.scheduler is not None and find_spec("distributed") is None:
            raise InputError(f'scheduler = {self.scheduler!r} needs Dask: pip install "qdevito[cluster]"')
        if self.workers is not None and self.remote:
            raise InputError(f"workers = {self.workers} cannot resize an existing cluster: leave it out.")

    def __reduce__(self) -> tuple[Any, ...]:
        # A copy that travels inside a task must not reach back to the cluster, the folder or the terminal.
        return Resources, (self.workers, self.threads, self.memory)

    @property
    def remote(self) -> bool:
        """Whether tasks go to a cluster that somebody else started."""
        return self.client is not None or self.scheduler not in (None, "local")

    @property
    def stated_budget(self) -> int | None:
        """`memory` in bytes, if it is set."""
        return None if self.memory is None else parse_bytes(self.memory)

    @cached_property
    def budget(self) -> int:
        """The memory (bytes) that the run may use."""
        return self.stated_budget or int(limits.USABLE_MEMORY * limits.free_memory())

    @cached_property
    def reported(self) -> set[tuple[str, str]]:
        """What the user has been told of each Dask worker, so that a job of many passes says it once."""
        return set()

    def share(self, tasks: int, bytes_per_task: int = 0) -> Share:
        """Divide cores and memory among `tasks`, running fewer at once if each needs `bytes_per_task`."""
        if self.remote:
            return self._share_of_cluster(tasks, bytes_per_task)
        _require_fit(bytes_per_task, self.budget)
        cores = limits.cores()
        wanted = self.workers or cores // (self.threads or 1)
        workers = max(1, min(wanted, tasks, self.budget // max(1, bytes_per_task)))
        return Share(workers, self.threads or max(1, cores // workers), self.budget // workers)

    def replace(self, **changes: Any) -> "Resources":
        """A copy with some arguments of the constructor changed."""
        changed = replace(self, **changes)
        vars(changed)["reported"] = self.reported
        return changed

    def _share_of_cluster(self, tasks: int, bytes_per_task: int) -> Share:
        """By the workers that are there now, with the memory of the smallest. In the run, each has its own budget."""
        from qdevito.parallel.connection import connect
        from qdevito.parallel.examination import Needs
        from qdevito.parallel.roster import Roster

        if self.stated_budget:
            _require_fit(bytes_per_task, self.stated_budget)
        needs = Needs(bytes_per_task, self.stated_budget, self.memory is not None)
        allotments = Roster(connect(self.client, str(self.scheduler)), needs, self.reported).survey().values()
        memory = min((each.memory for each in allotments), default=self.stated_budget or bytes_per_task)
        return Share(max(1, min(sum(each.tasks for each in allotments), tasks)), self.threads or 1, memory)


def _require_fit(needed: int, budget: int) -> None:
    if needed > budget:
        raise InputError(
            f"One task needs {format_bytes(needed)}, but the memory budget is {format_bytes(budget)}: "
            "raise memory, or use a smaller grid or a shorter record."
        )
