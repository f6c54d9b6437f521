"""Dividing memory among Dask workers, which may share a process, a batch job or a machine."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qdevito.parallel.examination import Needs, Room


class Allotment(NamedTuple):
    """A worker runs this many `tasks` at once, on its `threads`, with `memory` (bytes) for each."""

    tasks: int
    threads: int
    memory: int


def allot(workers: Mapping[str, tuple[int, Sequence[Room]]], needs: Needs) -> dict[str, Allotment]:
    """From each worker's threads and rooms, its allotment.

    The threads that draw on a pool share it evenly. Where that is too little for a task, fewer tasks run, and a worker
    that is left with none is left out.
    """
    processes, threads, left = Counter[str](), Counter[str](), Counter[str]()
    for count, rooms in workers.values():
        for room in rooms:
            processes[room.pool] += 1
            threads[room.pool] += count
            left[room.pool] = max(left[room.pool], room.free)
    allotments = {}
    for address, (count, rooms) in workers.items():
        even = min((room.free - needs.inputs * processes[room.pool]) // threads[room.pool] for room in rooms)
        memory = max(1, needs.least, min(even, needs.most or even))
        tasks = min(count, *((min(left[room.pool], room.free) - needs.inputs) // memory for room in rooms))
        if tasks > 0:
            allotments[address] = Allotment(tasks, count, memory)
            left.subtract({room.pool: needs.inputs + tasks * memory for room in rooms})
    return allotments
