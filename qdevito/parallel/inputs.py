"""The inputs of a pass, which travel once to each Dask worker."""

import io
import threading
from dataclasses import replace
from pickle import PicklingError
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle

from qdevito.errors import InputError
from qdevito.parallel.examination import Check
from qdevito.parallel.work import Work

_UNPICKLING = threading.Lock()
_unpickled: WeakKeyDictionary[io.BytesIO, Work] = WeakKeyDictionary()


def pack(work: Work, threads: int) -> tuple[bytes, bytes]:
    """`work` pickled, and the list of the checks that a worker must pass to run it on `threads`, pickled too.

    Any object within `work` that needs something of a worker, such as a file or a compiler, says so by a method
    `worker_check(threads)`, which returns a `Check`.
    """
    file = io.BytesIO()
    pickler = _CheckCollector(file, threads)
    try:
        pickler.dump(work)
        return file.getvalue(), cloudpickle.dumps(pickler.checks)
    except (TypeError, AttributeError, PicklingError) as error:
        raise InputError(f"The job cannot be sent to the workers ({error}): run it without a cluster.") from None


def unpack(pickled: io.BytesIO) -> Work:
    """On a worker, the work that `pack` pickled. It is unpickled once, and kept for as long as Dask keeps `pickled`."""
    with _UNPICKLING:
        if pickled not in _unpickled:
            work: Work = cloudpickle.loads(pickled.getvalue())
            shares_disk = work.store is None or work.store.folder.is_dir()
            _unpickled[pickled] = work if shares_disk else replace(work, store=None)
        return _unpickled[pickled]


class _CheckCollector(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, threads: int) -> None:
        super().__init__(file)
        self._threads = threads
        self.checks: list[Check] = []

    def reducer_override(self, item: Any) -> Any:
        if hasattr(type(item), "worker_check"):
            self.checks.append(item.worker_check(self._threads))
        return super().reducer_override(item)
