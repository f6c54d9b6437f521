"""The cores and memory that a run may use."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from qdevito.errors import InputError, require_count

# The rest is left to the interpreter, the results and the operating system.
USABLE_MEMORY = 0.7
_UNITS = {"": 1} | {
    prefix + binary: (1024 if binary else 1000) ** power
    for power, prefix in enumerate("kmgt", start=1)
    for binary in ("", "i")
}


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
            budget of each shot. By default, 70 % of what is free.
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
            _parse_bytes(self.memory)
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

    @cached_property
    def budget(self) -> int:
        """The memory (bytes) that the run may use."""
        return int(USABLE_MEMORY * _free_memory()) if self.memory is None else _parse_bytes(self.memory)

    def share(self, tasks: int, bytes_per_task: int = 0) -> Share:
        """Divide cores and memory among `tasks`, running fewer at once if each needs `bytes_per_task`."""
        if self.remote:
            from qdevito.parallel.connection import capacity, connect

            slots, memory = capacity(connect(self.client, str(self.scheduler)), USABLE_MEMORY)
            budget = self.budget if self.memory is not None or memory is None else memory
            _require_fit(bytes_per_task, budget)
            return Share(max(1, min(slots, tasks)), self.threads or 1, budget)
        _require_fit(bytes_per_task, self.budget)
        cores = _cores()
        wanted = self.workers or cores // (self.threads or 1)
        workers = max(1, min(wanted, tasks, self.budget // max(1, bytes_per_task)))
        return Share(workers, self.threads or max(1, cores // workers), self.budget // workers)

    def replace(self, **changes: Any) -> "Resources":
        """A copy with some arguments of the constructor changed."""
        return replace(self, **changes)


def format_bytes(count: float) -> str:
    """`count` bytes to three figures, such as "1.25 GB"."""
    for unit in ("B", "kB", "MB", "GB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} TB"


def _parse_bytes(memory: int | str) -> int:
    match = re.fullmatch(r"(\d+\.?\d*(?:e\+?\d\d?)?|\.\d+) *([kmgt]i?)?b?", str(memory).strip().lower())
    count = int(float(match[1]) * _UNITS[match[2] or ""]) if match else 0
    if count < 1000:
        raise InputError(f'memory = {memory!r}: give a size with its unit, such as "4 GB" or "500 MB".')
    return count


def _require_fit(needed: int, budget: int) -> None:
    if needed > budget:
        raise InputError(
            f"One task needs {format_bytes(needed)}, but the memory budget is {format_bytes(budget)}: "
            "raise memory, or use a smaller grid or a shorter record."
        )


def _cores() -> int:
    """The cores that this process may use, within a batch job's affinity and a container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = [limit[0] // limit[1] for limit in _group_limits("cpu.max") if len(limit) == 2]
    return max(1, min([cores, *quotas]))


def _free_memory() -> int:
    limits = [limit[0] for name in ("memory.max", "memory/memory.limit_in_bytes") for limit in _group_limits(name)]
    return min([int(psutil.virtual_memory().available), *limits])


def _group_limits(name: str) -> list[list[int]]:
    """The numbers in the file `name` of each Linux control group that limits this process."""
    try:
        own = Path(Path("/proc/self/cgroup").read_text().splitlines()[-1].split(":", 2)[2].lstrip("/"))
    except (OSError, IndexError):
        return []
    limits = []
    for group in (own, *own.parents):
        try:
            limits.append([int(word) for word in Path("/sys/fs/cgroup", group, name).read_text().split()])
        except (OSError, ValueError):  # Absent, or "max".
            continue
    return [limit for limit in limits if limit]
