"""The cores and memory open to this process, within the Linux control groups of a batch job or a container.

A group's limit binds every group beneath it, so the process's own group and all those above it are read, in both
versions of the cgroup interface.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil

#: The fraction of the free memory that shots take. The rest is left to results and to the operating system.
USABLE_MEMORY = 0.7
# The folder that holds /proc and /sys.
_ROOT = Path("/")


class MemoryLimit(NamedTuple):
    """The `total` bytes that the cgroup in `folder` allows, and those `used` in it. The machine has no folder."""

    folder: Path | None
    total: int
    used: int

    @property
    def free(self) -> int:
        """The bytes that are left."""
        return max(0, self.total - self.used)


def cores() -> int:
    """The cores that this process may use."""
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for folder in _groups("cpu"):
        version_1 = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        counts += [quota[0] // quota[1] for quota in (version_1, _numbers(folder / "cpu.max")) if len(quota) == 2]
    for folder in _groups("cpuset"):
        if spans := re.findall(r"(\d+)(?:-(\d+))?", _read(folder / "cpuset.cpus")):
            counts.append(sum(int(last or first) - int(first) + 1 for first, last in spans))
    return max(1, min(counts))


def free_memory() -> int:
    """The bytes that this process could still take."""
    return min(limit.free for limit in memory_limits())


def memory_limits() -> list[MemoryLimit]:
    """The machine's memory, and that of each cgroup which allows less."""
    machine = psutil.virtual_memory()
    limits = [MemoryLimit(None, machine.total, machine.total - machine.available)]
    for folder in _groups("memory"):
        counters = {name: int(count) for name, count in re.findall(r"(\w+) (\d+)", _read(folder / "memory.stat"))}
        # Above memory.high, the kernel stalls the process. A container cannot see the groups above its own, but
        # version 1 gives their least limit.
        totals = [n for name in ("memory.max", "memory.high", "memory.limit_in_bytes") for n in _numbers(folder / name)]
        total = min([*totals, counters.get("hierarchical_memory_limit", machine.total)])
        if total < machine.total:
            limits.append(MemoryLimit(folder, total, _used(folder, counters)))
    return limits


def _used(folder: Path, counters: dict[str, int]) -> int:
    """Cached files count as free, since the kernel drops them at need. Reading a survey fills a group with them."""
    charged = sum(_numbers(folder / "memory.current") + _numbers(folder / "memory.usage_in_bytes"))
    cached = sum(counters.get(f"total_{name}", counters.get(name, 0)) for name in ("active_file", "inactive_file"))
    return max(0, charged - cached)


def _groups(controller: str) -> list[Path]:
    """The folders in which `controller` may limit this process."""
    folders: list[Path] = []
    # A line is "number:controllers:group", with no controllers in version 2.
    for controllers, group in re.findall(r"^\d+:([^:\n]*):(/.*)$", _read(_ROOT / "proc/self/cgroup"), re.MULTILINE):
        own = PurePosixPath(group)
        if (controllers and controller not in controllers.split(",")) or ".." in own.parts:
            continue
        for top, mount in _mounts(controller, controllers):
            if own.is_relative_to(top):
                below = own.relative_to(top)
                folders += [_ROOT / mount.lstrip("/") / step for step in (below, *below.parents)]
    # In version 1, "cpu" is often a link to "cpu,cpuacct".
    return list(dict.fromkeys(Path(os.path.realpath(folder)) for folder in folders))


def _mounts(controller: str, controllers: str) -> Iterator[tuple[str, str]]:
    """Each place where a hierarchy may be mounted: the group at its top, and the mount point."""
    for line in _read(_ROOT / "proc/self/mountinfo").splitlines():
        mount, _, filesystem = (part.split(" ") for part in line.partition(" - "))
        version_1 = filesystem[0] == "cgroup" and controller in filesystem[-1].split(",")
        if version_1 if controllers else filesystem[0] == "cgroup2":
            yield _unescape(mount[3]), _unescape(mount[4])
    # The usual places, for sandboxes that do not list their mounts.
    yield "/", f"/sys/fs/cgroup/{controllers}"
    if controllers:
        yield "/", f"/sys/fs/cgroup/{controller}"


def _unescape(path: str) -> str:
    """mountinfo writes spaces and backslashes in octal."""
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path)


def _numbers(path: Path) -> list[int]:
    """The numbers in a file. No limit is written as "max" or -1, and gives none."""
    words = _read(path).split()
    return [int(word) for word in words] if all(word.isdecimal() for word in words) else []


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""
