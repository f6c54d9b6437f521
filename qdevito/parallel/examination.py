"""What a Dask worker finds out about itself before it is given any task."""

import asyncio
import gc
import hashlib
import os
import socket
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import cloudpickle
import psutil

from qdevito.errors import InputError, RunError
from qdevito.parallel.limits import USABLE_MEMORY, memory_limits
from qdevito.parallel.sizes import format_bytes

#: Runs on a worker. It raises `InputError` or `RunError` if the tasks cannot run there, and may return a remark.
Check: TypeAlias = Callable[[], str | None]
# By default Dask pauses a worker at this fraction of its limit.
_PAUSE = 0.8
# The least that is left free beneath that. A first shot loads Devito and other libraries, which no estimate counts.
_LOADING_BYTES = 64_000_000


class Needs(NamedTuple):
    """What one pass over the tasks asks of a worker."""

    #: The least bytes in which one task runs, and the most that one is to be given.
    least: int
    most: int | None
    #: Whether the user has set the budget, so that no margin is kept beneath a worker's limits.
    stated: bool
    #: The bytes that the inputs take in each worker.
    inputs: int = 0
    #: A pickled list of `Check`s.
    checks: bytes = cloudpickle.dumps([])


class Room(NamedTuple):
    """The `free` bytes that tasks may take under one limit, and its `figures` in words.

    All workers that report the same `pool` draw on the same memory.
    """

    pool: str
    free: int
    figures: str


class Findings(NamedTuple):
    """The `fault` that bars a worker, if any; or else its `rooms`, and `remarks` for the user."""

    fault: str = ""
    rooms: tuple[Room, ...] = ()
    remarks: tuple[str, ...] = ()
    #: Whether the fault is a lack of memory.
    too_small: bool = False


@cache
def source_digest() -> str:
    """Tells apart two checkouts of qdevito that have the same version number."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    names = sorted(path.relative_to(package).as_posix() for kind in ("*.py", "*.c") for path in package.rglob(kind))
    for name in names:
        if "/." not in f"/{name}":
            digest.update(f"{name}\0{(package / name).read_text(encoding='utf-8')}".encode())
    return digest.hexdigest()


async def examine(digest: str, needs: Needs, dask_worker: Any) -> Findings:
    """Runs on the worker, beside its event loop, which must go on sending heartbeats."""
    return await asyncio.to_thread(_examine, digest, needs, dask_worker)


def _examine(digest: str, needs: Needs, worker: Any) -> Findings:
    if digest != source_digest():
        return Findings(
            f"It has another version of qdevito under the same number: the code in {Path(__file__).parents[1]} differs "
            "from the client's. Install the same there, and restart the worker."
        )
    remarks, faults = [], []
    for check in cloudpickle.loads(needs.checks):
        try:
            if remark := check():
                remarks.append(remark)
        except (InputError, RunError, OSError) as error:
            faults.append(str(error))
    if faults:
        return Findings(_in_brief(faults))
    # Memory comes last, since the checks import most of what a task will.
    if not _fits(rooms := _rooms(worker, needs.stated), needs):
        gc.collect()  # The inputs of the last pass may linger.
        rooms = _rooms(worker, needs.stated)
    if not _fits(rooms, needs):
        least = min(rooms, key=lambda room: room.free)
        return Findings(
            f"One task needs {format_bytes(needs.least)}, but it has room for "
            f"{format_bytes(max(0, least.free - needs.inputs))}: {least.figures}, and the inputs take "
            f"{format_bytes(needs.inputs)}. Give it more memory, or use a smaller grid or a shorter record.",
            too_small=True,
        )
    return Findings(rooms=rooms, remarks=tuple(remarks))


def _in_brief(faults: list[str]) -> str:
    """A survey may lie in thousands of files, all of them out of reach."""
    faults = list(dict.fromkeys(faults))
    return " ".join(faults[:3]) + (f" There are {len(faults) - 3} more such faults." if len(faults) > 3 else "")


def _fits(rooms: tuple[Room, ...], needs: Needs) -> bool:
    return all(room.free - needs.inputs >= max(1, needs.least) for room in rooms)


def _rooms(worker: Any, stated: bool) -> tuple[Room, ...]:
    host, usable, rooms = socket.gethostname(), 1.0 if stated else USABLE_MEMORY, []
    for limit in memory_limits():
        owner = f"its cgroup {limit.folder}" if limit.folder else "its machine"
        figures = f"{owner} has {format_bytes(limit.free)} free of {format_bytes(limit.total)}"
        rooms.append(Room(f"{host}: {owner}", int(usable * limit.free), f"{figures}, of which tasks take {usable:.0%}"))
    if total := worker.memory_manager.memory_limit:
        # Dask compares the memory of the whole process with the limit.
        pause, held = worker.memory_manager.memory_pause_fraction or _PAUSE, psutil.Process().memory_info().rss
        fraction = pause if stated else min(USABLE_MEMORY, pause * USABLE_MEMORY / _PAUSE)
        most = max(0, int(min(fraction * total, pause * total - _LOADING_BYTES)))
        figures = f"its limit of {format_bytes(total)} allows {format_bytes(most)}, it holds {format_bytes(held)}"
        rooms.append(Room(f"{host}: process {os.getpid()}", most - held, figures))
    return tuple(rooms)
