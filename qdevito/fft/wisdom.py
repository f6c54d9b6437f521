"""What FFTW has learnt of this machine, kept between runs."""

import json
import os
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import TypeVar

from platformdirs import user_cache_dir

Plan = TypeVar("Plan")
# FFTW's planner is not thread-safe.
_LOCK = threading.Lock()
_loaded: set[Path] = set()


def planned(make: Callable[[str], Plan], measuring: AbstractContextManager[object]) -> Plan:
    """The plan that `make`(flag) gives from stored wisdom; or else by measuring in that context, then stored."""
    path = Path(os.environ.get("QDEVITO_CACHE") or user_cache_dir("qdevito")) / "fftw-wisdom-1.json"
    with _LOCK:
        if path not in _loaded:
            _loaded.add(path)
            _load(path)
        with suppress(RuntimeError):
            return make("FFTW_WISDOM_ONLY")
        with measuring:
            plan = make("FFTW_MEASURE")
        _load(path)  # Another process may have added to it since.
        _store(path)
        return plan


def _load(path: Path) -> None:
    import pyfftw

    # Wisdom only saves time, so a missing, damaged or read-only cache is no error.
    with suppress(OSError, ValueError, TypeError, AttributeError, IndexError):
        pyfftw.import_wisdom([text.encode() for text in json.loads(path.read_text())])


def _store(path: Path) -> None:
    import pyfftw

    partial = path.with_suffix(f".{os.getpid()}.part")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_text(json.dumps([text.decode() for text in pyfftw.export_wisdom()]))
        partial.replace(path)
