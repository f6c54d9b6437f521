"""Finished work, kept on disk so that a killed run can go on from it."""

import shutil
import uuid
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError, RunError
from qdevito.parallel.fingerprints import fingerprint
from qdevito.parallel.resources import Resources
from qdevito.parallel.sums import Patch

FORMAT = 1
Key = Callable[[], str]
_DIGEST = "[0-9a-f]" * 32


class Store:
    """The results of one set of tasks: a file for each, and one for the sum of those that were added up."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @classmethod
    def open(cls, resources: Resources, label: str, count: int, key: Key | None) -> "Store | None":
        """The store of these tasks, or None if nothing is to be kept."""
        if resources.resume is None or key is None:
            return None
        return cls(_make_folder(Path(resources.resume).absolute() / f"tasks-{_name(label, count, key())}"))

    def __contains__(self, index: int) -> bool:
        return (self.folder / f"{index}.npz").exists()

    def finished(self) -> set[int]:
        """The tasks that have a file of their own."""
        return {int(path.stem) for path in self.folder.glob("[0-9]*.npz")}

    def save(self, index: int, result: Any) -> None:
        """Keep the result of a task: an array, or a tuple of arrays and patches."""
        _write(self.folder / f"{index}.npz", _pack(result))

    def load(self, index: int) -> Any:
        """The result of a task, or None."""
        arrays = _read(self.folder / f"{index}.npz")
        return None if arrays is None else _unpack(arrays)

    def save_sum(self, indices: Iterable[int], totals: tuple[Array, ...]) -> None:
        """Keep the sum of the tasks `indices`, in place of their own files."""
        summed = set(indices)
        _write(self.folder / "sum.npz", _pack(totals) | {"indices": np.array(sorted(summed))})
        for index in summed & self.finished():
            (self.folder / f"{index}.npz").unlink(missing_ok=True)

    def load_sum(self) -> tuple[set[int], tuple[Array, ...]]:
        """The tasks that were added up, and their sum."""
        arrays = _read(self.folder / "sum.npz")
        return (set(), ()) if arrays is None else (set(arrays["indices"].tolist()), _unpack(arrays))


class Checkpoint:
    """The state of an iterative method, kept in `resources.resume`; without that folder, nothing is kept.

    `key` returns a fingerprint of every input, so that the state of another job is never loaded.
    """

    def __init__(self, resources: Resources, label: str, key: Key) -> None:
        self._path = None
        if resources.resume is not None:
            self._path = _make_folder(Path(resources.resume).absolute()) / f"state-{_name(label, key())}.npz"

    def load(self) -> dict[str, Array] | None:
        """The arrays last saved, or None."""
        return None if self._path is None else _read(self._path)

    def save(self, state: Mapping[str, ArrayLike]) -> None:
        """Keep `state`, and drop the results of the tasks that led to it."""
        if self._path is not None:
            _write(self._path, state)
            _discard_tasks(self._path.parent)


def discard(folder: Path) -> None:
    """Remove the work kept in `folder`, and the folder itself if it holds nothing else."""
    _discard_tasks(folder)
    for path in (*folder.glob(f"state-{_DIGEST}.npz"), *folder.glob(f".{_DIGEST}.part")):
        path.unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()


def _discard_tasks(folder: Path) -> None:
    for tasks in folder.glob(f"tasks-{_DIGEST}"):
        shutil.rmtree(tasks, ignore_errors=True)


def _name(*inputs: Any) -> str:
    return fingerprint(FORMAT, *inputs)[:32]


def _make_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _scratch(folder) as probe:
            probe.touch()
    except OSError as error:
        raise InputError(f"Cannot keep finished work in {folder}: {error.strerror}. Choose another folder.") from None
    return folder


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    path = folder / f".{uuid.uuid4().hex}.part"
    try:
        yield path
    finally:
        path.unlink(missing_ok=True)


def _write(path: Path, arrays: Mapping[str, Any]) -> None:
    try:
        with _scratch(path.parent) as part:
            with part.open("wb") as file:
                np.savez(file, allow_pickle=False, _format=FORMAT, **arrays)
            part.replace(path)
    except OSError as error:
        raise RunError(
            f"Cannot keep finished work in {path.parent}: {error.strerror}. Make room, and run again to go on."
        ) from None


def _read(path: Path) -> dict[str, Array] | None:
    """The arrays of a file. One that is missing or damaged gives None, and its work is done again."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            arrays = dict(archive)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return None
    return arrays if arrays.pop("_format", None) == FORMAT else None


def _pack(result: Any) -> dict[str, Any]:
    if not isinstance(result, tuple | list):
        return {"array": result}
    arrays: dict[str, Any] = {"terms": len(result)}
    for n, term in enumerate(result):
        if isinstance(term, Patch):
            bounds = [window.indices(size) for window, size in zip(term.slices, term.shape, strict=False)]
            arrays |= {f"shape{n}": term.shape, f"bounds{n}": bounds, f"values{n}": term.values}
        else:
            arrays[f"values{n}"] = term
    return arrays


def _unpack(arrays: Mapping[str, Array]) -> Any:
    def term(n: int) -> Array | Patch:
        if f"shape{n}" not in arrays:
            return arrays[f"values{n}"]
        slices = tuple(slice(*bounds) for bounds in arrays[f"bounds{n}"].tolist())
        return Patch(tuple(arrays[f"shape{n}"].tolist()), slices, arrays[f"values{n}"])

    return arrays["array"] if "array" in arrays else tuple(term(n) for n in range(arrays["terms"]))
