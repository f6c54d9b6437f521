"""Reaching a Dask cluster, or starting one on this machine."""

import asyncio
import atexit
import logging
import os
import signal
from collections.abc import Coroutine
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from typing import Any, TypeVar

import distributed

from qdevito.errors import InputError, RunError

Answer = TypeVar("Answer")

CONNECT_SECONDS = 10
# Batch queues can take long to grant workers, so their absence is reported, and is not an error.
WORKER_WAIT_SECONDS = 10

# Iterative methods send many rounds of tasks, so the last connection stays open until the process ends.
_clients: dict[object, Any] = {}
_closers = ExitStack()
atexit.register(_closers.close)


def connect(client: Any, name: str | int) -> Any:
    """`client`, if there is one. Else a client of the scheduler at the address `name`, or of that many new workers."""
    if client is not None:
        if client.status != "running":
            raise InputError(f"The Dask client is {client.status}: give one that is running.")
        return client
    if name not in _clients or _clients[name].status != "running":
        disconnect()
        _clients[name] = _start(name) if isinstance(name, int) else _connect_to(str(name))
    return _clients[name]


def disconnect() -> None:
    """Close the open connection, and stop the workers that were started for it."""
    _clients.clear()
    _closers.close()


def in_background(client: Any, request: Coroutine[Any, Any, Answer]) -> Future[Answer]:
    """Start a `request` of the cluster in the client's event loop, where the client's methods can be awaited."""
    return asyncio.run_coroutine_threadsafe(request, client.loop.asyncio_loop)


def workers(client: Any) -> dict[str, Any]:
    """What the scheduler knows of each worker, by address."""
    if client.status == "running":
        with suppress(OSError):
            return dict(client.sync(client.scheduler.identity, n_workers=-1)["workers"])
    raise RunError("The Dask scheduler has gone away. Start it, and run again.")


def _connect_to(address: str) -> Any:
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler = {address!r} cannot be reached ({error}). Give the address that `dask scheduler` prints, "
            'such as "tcp://host:8786", or "local" to start workers on this machine.'
        ) from None
    _closers.callback(client.close)
    return client


def _start(count: int) -> Any:
    cluster = distributed.LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # Without this, the scheduler's HTTP server listens on every interface even with the dashboard off.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
        memory_limit=0,  # Tasks keep to the budget themselves.
        silence_logs=logging.CRITICAL,
        plugins=[_LocalWorker(os.environ.get("CUDA_VISIBLE_DEVICES", ""))],
    )
    _closers.callback(cluster.close)
    client = distributed.Client(cluster, set_as_default=False)
    _closers.callback(client.close)
    return client


class _LocalWorker(distributed.WorkerPlugin):  # type: ignore[misc]
    """Leaves Ctrl-C to the parent, and deals the visible GPUs out to the workers, which are numbered from zero."""

    def __init__(self, devices: str) -> None:
        self.devices = devices

    def setup(self, worker: Any) -> None:
        signal.signal(signal.SIGINT, lambda *_: None)  # Not SIG_IGN, which a compiler would inherit.
        if self.devices:
            devices = self.devices.split(",")
            os.environ["CUDA_VISIBLE_DEVICES"] = devices[worker.name % len(devices)]
