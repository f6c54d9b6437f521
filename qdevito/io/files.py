"""Opening inputs with plain errors, and outputs that appear whole or not at all."""

import errno
import glob
import os
import platform
import re
import secrets
import shutil
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

import psutil

from qdevito.errors import InputError, RunError

PathLike: TypeAlias = str | os.PathLike[str]


def existing_file(path: PathLike) -> Path:
    """`path`, if it is a regular file that can be read and is not empty."""
    path = Path(path)
    try:
        if not path.exists():
            raise InputError(f"{path}: no such file. Check its name and folder.")
        if not path.is_file():
            raise InputError(f"{path} is a folder or a device: name a file.")
        if not first_bytes(path, 1):
            raise InputError(f"{path} is empty: copy or export it again.")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    return path


def expand(name: PathLike) -> list[Path]:
    """The files that match the wildcards in `name`; itself, if nothing does.

    A folder or file that exists under the very name given, such as "line 7 [final]", is never taken as a pattern.
    """
    matches = [Path()]
    for part in Path(name).parts:
        matches = [folder / found for folder in matches for found in _matching(folder, part)]
    return sorted(matches, key=str) or [Path(name)]


def _matching(folder: Path, part: str) -> list[str]:
    if os.path.lexists(folder / part):
        return [part]
    # Brackets are commoner in names than as ranges, so they are tried as themselves first.
    literal = glob.glob(part.replace("[", "[[]"), root_dir=folder)  # noqa: PTH207
    return literal or glob.glob(part, root_dir=folder)  # noqa: PTH207


def first_bytes(path: Path, count: int) -> bytes:
    """The start of a file."""
    with path.open("rb") as file:
        return file.read(count)


@contextmanager
def parsing(path: Path, kind: str) -> Iterator[None]:
    """Report whatever another library raises on a damaged file as bad input."""
    try:
        yield
    except (InputError, Warning):
        raise
    except Exception as error:
        reason = (str(error).strip().splitlines() or [type(error).__name__])[-1][:200]
        raise InputError(f"{path} is not a readable {kind} file ({reason}): copy or export it again.") from error


def output_suffix(path: PathLike, choices: Iterable[str], what: str) -> str:
    """The lower-case extension of `path`, which must be one of `choices`."""
    suffix = Path(path).suffix.lower()
    if suffix not in choices:
        raise InputError(f"{path}: the extension picks the format, and {what} can be written as {', '.join(choices)}.")
    return suffix


def check_writable(path: PathLike, size: int = 0) -> None:
    """Refuse, before any work, an output file that could not be made, or whose `size` (bytes) would not fit."""
    path = Path(os.path.realpath(path))
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"The output {path} is a folder or a device: name a file.")
        folder = next(parent for parent in path.parents if parent.exists())
        with tempfile.TemporaryFile(dir=folder):
            free = shutil.disk_usage(folder).free
    except OSError as error:
        raise InputError(f"The output {path} cannot be written: {error.strerror}. Choose another folder.") from None
    if size > free:
        raise InputError(
            f"The output {path} needs {size / 1e6:,.1f} MB, but its disk has {free / 1e6:,.1f} MB free: "
            "make room, or choose another folder."
        )


@contextmanager
def atomic_output(path: PathLike) -> Iterator[Path]:
    """Give a temporary file, with the extension of `path`, that takes its place once the block has succeeded."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    prefix = f".{target.stem[:40]}.{zlib.crc32(platform.node().encode()):08x}."
    temporary = target.with_name(f"{prefix}{os.getpid()}.{secrets.token_hex(4)}.partial{Path(path).suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned(target.parent, prefix)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise RunError(f"The disk is full, so {path} was not written: make room, and run again.") from error
        raise RunError(f"{path} was not written: {error}") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def _remove_abandoned(folder: Path, prefix: str) -> None:
    """Delete the temporary files that killed processes of this machine left for the same output."""
    with suppress(OSError):
        for file in folder.glob(".*.partial*"):
            owner = re.match(re.escape(prefix) + r"(\d{1,9})\.\w{8}\.partial", file.name)
            if owner and not psutil.pid_exists(int(owner[1])):
                file.unlink()
