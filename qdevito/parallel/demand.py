"""Showing an adaptive Dask cluster the tasks that wait in the client.

Such a cluster sizes itself by the tasks that its scheduler holds, but tasks are handed out only as workers fall free.
So each waiting task has a placeholder there, which no worker can run.
"""

from itertools import count
from typing import Any

import dask

import qdevito
from qdevito.errors import InputError

_NAME = "qdevito_waiting"
# Placeholders are cheap, but not free. With this many more than there are threads, a cluster can still double.
_MOST = 256


class Demand:
    """The placeholders of one pass, whose keys hold its `token`."""

    def __init__(self, client: Any, token: str) -> None:
        self._client, self._token = client, token
        self._placeholders: list[Any] = []
        self._numbers = count()
        try:
            client.run_on_scheduler(_expect_long_placeholders)
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"The Dask scheduler at {client.scheduler.address} has another version of qdevito, or none ({error}): "
                f"install the client's, {qdevito.__version__}, there too."
            ) from None

    def raise_to(self, tasks: int, threads: int) -> None:
        """Ask for workers for this many `tasks`, on a cluster that has this many `threads` already."""
        missing = min(tasks, _MOST + threads) - len(self._placeholders)
        if missing > 0:
            keys = [(f"{_NAME}-{self._token}", next(self._numbers)) for _ in range(missing)]
            self._placeholders += self._client.map(abs, range(missing), key=keys, resources={_NAME: 1})

    def lower_to(self, tasks: int) -> None:
        """Ask for no more than this many `tasks` need."""
        while len(self._placeholders) > tasks:
            self._placeholders.pop().release()


def _expect_long_placeholders() -> None:
    # Dask takes a task that has never run to last half a second, and would ask for one worker to every ten shots.
    dask.config.set({f"distributed.scheduler.default-task-durations.{_NAME}": "24h"})
