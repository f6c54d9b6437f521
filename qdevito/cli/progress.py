"""Progress with the time left: bars on a terminal, and a few plain lines in a log."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from time import monotonic

from rich import progress
from rich.console import Console

from qdevito.cli.console import say

_LOG_EVERY_SECONDS = 10


@contextmanager
def reporting() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a `progress` callback for `Resources`."""
    console = Console(stderr=True)
    if not console.is_interactive:
        yield _Log()
        return
    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[left]}"),
    )
    with progress.Progress(*columns, console=console, refresh_per_second=4, redirect_stdout=False) as bars:
        yield _Bars(bars)


@dataclass
class _Pace:
    """One round of tasks. Those that were resumed took no time, so they do not count towards the estimate."""

    resumed: int
    done: int
    total: int
    start: float

    def continued_by(self, done: int, total: int) -> bool:
        return total == self.total and done > self.done

    def time_left(self) -> str:
        if self.done in (self.resumed, self.total):
            return ""
        seconds = (monotonic() - self.start) * (self.total - self.done) / (self.done - self.resumed)
        return f"{timedelta(seconds=round(seconds))} left"


class _Reporter(ABC):
    def __init__(self) -> None:
        self._paces: dict[str, _Pace] = {}

    def __call__(self, label: str, done: int, total: int) -> None:
        pace = self._paces.get(label)
        if pace is None or not pace.continued_by(done, total):
            pace = self._paces[label] = _Pace(done, done, total, monotonic())
        pace.done = done
        self.show(label, pace)

    @abstractmethod
    def show(self, label: str, pace: _Pace) -> None: ...


class _Bars(_Reporter):
    def __init__(self, bars: progress.Progress) -> None:
        super().__init__()
        self._bars = bars
        self._waiting: progress.TaskID | None = bars.add_task("preparing", total=None, left="")
        self._tasks: dict[str, progress.TaskID] = {}

    def show(self, label: str, pace: _Pace) -> None:
        if self._waiting is not None:
            self._bars.remove_task(self._waiting)
            self._waiting = None
        if label not in self._tasks:
            self._tasks[label] = self._bars.add_task(label, left="")
        elif pace.done == pace.resumed:
            self._bars.reset(self._tasks[label], left="")
        self._bars.update(self._tasks[label], completed=pace.done, total=pace.total, left=pace.time_left())


class _Log(_Reporter):
    def __init__(self) -> None:
        super().__init__()
        self._printed: dict[str, float] = {}

    def show(self, label: str, pace: _Pace) -> None:
        now = monotonic()
        if label in self._printed and now - self._printed[label] < _LOG_EVERY_SECONDS:
            return
        self._printed[label] = now
        note = "kept from an earlier run" if 0 < pace.done == pace.resumed else pace.time_left()
        say(f"{label}: {pace.done} of {pace.total}" + (f", {note}" if note else ""), sys.stderr)
