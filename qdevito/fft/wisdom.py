"""What FFTW has learnt of this machine, kept between runs."""

import json
import os
import threading
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from platformdirs import user_cache_dir

# FFTW's planner is not thread-safe.
_LOCK = threading.Lock()
_loaded: set[Path] = set()
_planned: set[tuple[Path, Hashable]] = set()


@contextmanager
def planning(transform: Hashable) -> Iterator[None]:
    """Hold FFTW's planner, with the stored wisdom loaded, and store what it learns of a new kind of `transform`."""
    import pyfftw

    path = Path(os.environ.get("QDEVITO_CACHE") or user_cache_dir("qdevito")) / "fftw-wisdom-1.json"
    with _LOCK:
        if path not in _loaded:
            _loaded.add(path)
            _load(path)
        if (path, transform) in _planned:  # Exporting wisdom takes milliseconds, which every shot would pay.
            yield
            return
        _planned.add((path, transform))
        before = sum(map(len, pyfftw.export_wisdom()))
        yield
        if sum(map(len, pyfftw.export_wisdom())) != before:
            _load(path)  # Another process may have added to it since.
            _store(path)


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
