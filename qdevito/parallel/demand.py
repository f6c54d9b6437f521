"""Showing an adaptive Dask cluster the tasks that wait in the client.

Such a cluster sizes itself by the tasks that its scheduler holds, but tasks are handed out only as workers fall free.
So each waiting task has a placeholder there, which no worker can run.
"""

import itertools
import math
from collections.abc import Sequence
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
        self._numbers = itertools.count()
        # dask-jobqueue starts its `processes` as one group.
        self._workers_per_job = len((getattr(client.cluster, "new_spec", None) or {}).get("group", ()))
        try:
            client.run_on_scheduler(_expect_long_placeholders)
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"The Dask scheduler at {client.scheduler.address} has another version of qdevito, or none ({error}): "
                f"install the client's, {qdevito.__version__}, there too."
            ) from None

    def show(self, waiting: int, running: int, threads: Sequence[int]) -> None:
        """Ask for workers for the tasks `waiting`, beside those `running`. The present workers have these `threads`."""
        wanted = min(waiting, _MOST + sum(threads))
        if self._workers_per_job > 1:
            # To be rid of one spare worker, Dask would cancel its whole batch job, be it queued or running shots. So
            # whole jobs are asked for, and are kept until the pass ends.
            job = self._workers_per_job * max(threads, default=1)
            wanted = job * math.ceil(max(wanted + running, sum(threads)) / job) - running
        if (missing := wanted - len(self._placeholders)) > 0:
            keys = [(f"{_NAME}-{self._token}", next(self._numbers)) for _ in range(missing)]
            self._placeholders += self._client.map(abs, range(missing), key=keys, resources={_NAME: 1})
        self._keep(wanted)

    def close(self) -> None:
        """Ask for nothing more."""
        self._keep(0)

    def _keep(self, count: int) -> None:
        while len(self._placeholders) > count:
            self._placeholders.pop().release()


def _expect_long_placeholders() -> None:
    # Dask takes a task that has never run to last half a second, and would ask for one worker to every ten shots.
    dask.config.set({f"distributed.scheduler.default-task-durations.{_NAME}": "24h"})
