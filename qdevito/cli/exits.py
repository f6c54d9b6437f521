"""How a command ends: with a plain message and a status, never a traceback."""

import errno
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from qdevito.cli.console import complain
from qdevito.errors import InputError, QdevitoWarning, RunError

FAILED, BAD_INPUT = 1, 2


class _Stopped(BaseException):
    """Ctrl-C, or the signal with which a batch system ends a job."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command line, by default that of this process, and exit with its status."""
    try:
        with _stoppable(), warnings.catch_warnings():
            from qdevito.cli.commands import app

            warnings.simplefilter("default", QdevitoWarning)
            warnings.showwarning = lambda message, *_, **__: complain("Warning", str(message))
            app(arguments, prog_name="qdevito")
    except _Stopped as stop:
        complain("Stopped", "run the same command again to go on from any finished work that was kept.")
        sys.exit(128 + stop.args[0])
    except Exception as error:
        if os.environ.get("QDEVITO_DEBUG"):
            raise
        complain("Error", _explain(error))
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)


def _explain(error: Exception) -> str:
    if isinstance(error, InputError | RunError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"Out of memory ({error or 'no detail'}). Set a lower run.memory, or use a smaller grid."
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"The disk is full ({error}): make room, and run again."
    return f"{type(error).__name__}: {error}\nThis was not foreseen. Set QDEVITO_DEBUG=1 for a traceback to report."


@contextmanager
def _stoppable() -> Iterator[None]:
    """Turn the signals into an exception, so that partial files and workers are cleared away. A second one kills."""

    def stop(number: int, _: Any) -> None:
        signal.signal(number, signal.SIG_DFL)
        raise _Stopped(number)

    previous = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
