"""Stopping tasks that are already running."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_PROBES: ContextVar[tuple[Callable[[], bool], ...]] = ContextVar("probes", default=())


class Cancelled(Exception):
    """Unwinds a task whose result nobody waits for."""


def check_cancelled() -> None:
    """Raise if the run that this task belongs to was interrupted or has failed. Long tasks call it often."""
    if any(probe() for probe in _PROBES.get()):
        raise Cancelled


@contextmanager
def cancelled_when(probe: Callable[[], bool]) -> Iterator[None]:
    """Within the block, `check_cancelled` raises once `probe` returns true."""
    token = _PROBES.set((*_PROBES.get(), probe))
    try:
        yield
    finally:
        _PROBES.reset(token)
