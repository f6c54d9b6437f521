"""Finished work, kept on disk so that a killed run can go on from it."""

import shutil
import uuid
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError, RunError
from qdevito.parallel import version_1
from qdevito.parallel.keys import FORMAT, Key
from qdevito.parallel.resources import Resources
from qdevito.parallel.sums import Patch

# The version of the arrays in an archive. The keys have their own.
_ARCHIVE_FORMAT = 1
_DIGEST = "[0-9a-f]" * 32


class Store:
    """The results of one set of tasks: a file for each, and one for the sum of those that were added up."""

    def __init__(self, folder: Path, key_text: str = "") -> None:
        self.folder, self._key_text = folder, key_text

    @classmethod
    def open(cls, resources: Resources, key: Key | None) -> "Store | None":
        """The store of these tasks, or None if nothing is to be kept."""
        if resources.resume is None or key is None:
            return None
        folder = Path(resources.resume).absolute()
        version_1.adopt(folder, key)
        return cls(_make_folder(key.tasks_path(folder)), key.text)

    def __contains__(self, index: int) -> bool:
        return (self.folder / f"{index}.npz").exists()

    def finished(self) -> set[int]:
        """The tasks that have a file of their own."""
        return {int(path.stem) for path in self.folder.glob("[0-9]*.npz")}

    def save(self, index: int, result: Any) -> None:
        """Keep the result of a task: an array, or a tuple of arrays and patches."""
        _write(self.folder / f"{index}.npz", _pack(result))
        _write_key(self.folder / "key.json", self._key_text)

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

    A state that was saved under another `key` is never loaded.
    """

    def __init__(self, resources: Resources, key: Key) -> None:
        self._key, self._path = key, None
        if resources.resume is not None:
            folder = _make_folder(Path(resources.resume).absolute())
            version_1.adopt(folder, key)
            self._path = key.state_path(folder)

    def load(self) -> dict[str, Array] | None:
        """The arrays last saved, or None."""
        return None if self._path is None else _read(self._path)

    def save(self, state: Mapping[str, ArrayLike]) -> None:
        """Keep `state`, and drop the results of the tasks that led to it."""
        if self._path is not None:
            _write(self._path, state)
            _write_key(self._path.with_suffix(".json"), self._key.text)
            _remove(path for path in _kept(self._path.parent) if path.is_dir())


def discard(folder: Path) -> None:
    """Remove the work kept in `folder`, and the folder itself if it holds nothing else."""
    _remove([*_kept(folder), *folder.glob(f".{_DIGEST}.part")])
    discard_empty(folder)


def discard_empty(folder: Path) -> None:
    """Remove the folders in which nothing was kept after all."""
    for path in (*_kept(folder), folder):
        with suppress(OSError):
            path.rmdir()


def _kept(folder: Path) -> list[Path]:
    """What qdevito has put in `folder`, which may hold the user's files too."""
    name = f"v{FORMAT}-{_DIGEST}"
    patterns = (f"tasks-{name}", f"state-{name}.npz", f"state-{name}.json")
    return [*(path for pattern in patterns for path in folder.glob(pattern)), *version_1.leftovers(folder)]


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)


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
    with _replacing(path) as part, part.open("wb") as file:
        np.savez(file, allow_pickle=False, _format=_ARCHIVE_FORMAT, **arrays)


def _write_key(path: Path, text: str) -> None:
    if not path.exists():
        with _replacing(path) as part:
            part.write_text(text)


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """A scratch file, which takes the place of `path` once it is whole."""
    try:
        with _scratch(path.parent) as part:
            yield part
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
    return arrays if arrays.pop("_format", None) == _ARCHIVE_FORMAT else None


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
