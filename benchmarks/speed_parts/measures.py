"""Times, memory, and the rows of the table."""

import ctypes
import gc
import operator
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import psutil

_HOLDS = {"≥": operator.ge, "≤": operator.le}


class Row(NamedTuple):
    """A measured `value` in its `unit`; a `target` such as ("≥", 3) gives it a verdict.

    `conditions` are further demands, each with whether it held. `value` is None if it could not be measured.
    """

    measure: str
    value: float | None
    target: tuple[str, float] | None = None
    detail: str = ""
    unit: str = "×"
    conditions: tuple[tuple[str, bool], ...] = ()

    @property
    def verdict(self):
        if self.value is None:
            return "not measured"
        if self.target is None:
            return ""
        sign, bound = self.target
        return "met" if _HOLDS[sign](self.value, bound) and all(held for _, held in self.conditions) else "missed"


class Stopwatch(NamedTuple):
    """Times calls by `clock`, for as many rounds as begin within `patience` seconds, and at most `rounds`."""

    clock: Callable[[], float] = time.perf_counter
    rounds: int = 5
    patience: float = 5.0

    def race(self, *calls):
        """The least time of each call, and what each returned. They take turns, so a busy spell slows them all."""
        best, results = [float("inf")] * len(calls), [None] * len(calls)
        deadline = time.perf_counter() + self.patience
        for _ in range(self.rounds):
            for index, call in enumerate(calls):
                start = self.clock()
                results[index] = call()
                best[index] = min(best[index], self.clock() - start)
            if time.perf_counter() > deadline:
                break
        return best, results

    def seconds(self, *calls):
        return self.race(*calls)[0]

    @property
    def wall(self):
        """The stopwatch for work on several cores, or in other processes."""
        return self._replace(clock=time.perf_counter)


def peak_while(call, resident, interval):
    """The largest value of `resident()`, read every `interval` seconds while `call` runs."""
    peak, finished = resident(), threading.Event()

    def watch():
        nonlocal peak
        while not finished.wait(interval):
            peak = max(peak, resident())

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        call()
    finally:
        finished.set()
        watcher.join()
    return peak


def added_memory(call):
    """By how many bytes `call` raises this process's resident memory, at its peak."""
    gc.collect()
    with suppress(OSError, AttributeError):  # Otherwise glibc would hand out pages that earlier runs left resident.
        ctypes.CDLL(None).malloc_trim(0)
    process = psutil.Process()
    before = process.memory_info().rss
    return peak_while(call, lambda: process.memory_info().rss, 0.002) - before


def timed(name, seconds, error=None):
    """A code's time and error, as the table prints them."""
    return f"{name} {seconds:.3g} s" + ("" if error is None else f" (error {float(f'{100 * error:.2g}'):g} %)")
