"""Cores and memory under cgroups, whose trees are laid out here as folders."""

import os
import random
from types import SimpleNamespace

import psutil
import pytest

from qdevito.errors import InputError
from qdevito.parallel import Resources, limits

GB = 10**9
UNLIMITED = 9223372036854771712
JOB = "slurm/uid_1000/job_42"
VERSION_1 = f"""\
11:memory:/{JOB}/step_batch/task_0
7:cpuset:/{JOB}/step_batch
4:cpu,cpuacct:/{JOB}/step_batch/task_0
1:name=systemd:/system.slice/slurmd.service
0::/system.slice/slurmd.service
"""


@pytest.fixture
def node(tmp_path, monkeypatch):
    """Lays out a node of 64 cores and 256 GB, of which 200 GB are free, with `files` beneath /sys/fs/cgroup."""
    monkeypatch.setattr(limits, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=256 * GB, available=200 * GB))

    def lay_out(groups, files, mounts=""):
        texts = {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}
        texts |= {name[1:] if name[0] == "/" else f"sys/fs/cgroup/{name}": f"{text}\n" for name, text in files.items()}
        for name, text in texts.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        return limits.cores(), limits.free_memory()

    return lay_out


def test_a_slurm_job_of_2_gb_and_one_core_plans_for_those(node):
    files = {
        "memory/memory.limit_in_bytes": UNLIMITED,
        f"memory/{JOB}/memory.limit_in_bytes": 2 * GB,
        f"memory/{JOB}/step_batch/task_0/memory.limit_in_bytes": UNLIMITED,
        "memory/system.slice/memory.limit_in_bytes": GB // 10,
        "cpu,cpuacct/cpu.cfs_quota_us": -1,
        "cpu,cpuacct/cpu.cfs_period_us": 100000,
        f"cpu,cpuacct/{JOB}/cpu.cfs_quota_us": 50000,
        f"cpu,cpuacct/{JOB}/cpu.cfs_period_us": 50000,
    }
    assert node(VERSION_1, files) == (1, 2 * GB)
    assert Resources().share(100) == (1, 1, 1.4 * GB)
    with pytest.raises(InputError, match=r"needs 3 GB.*1\.4 GB"):
        Resources().share(100, 3 * GB)


def test_without_limits_the_machine_is_the_limit(node):
    assert node("", {}) == (64, 200 * GB)
    files = {"a/memory.max": "max", "a/memory.current": 50 * GB, "a/cpu.max": "max 100000", "a/cpuset.cpus": ""}
    assert node("0::/a\n", files) == (64, 200 * GB)


def test_a_cpuset_is_counted(node):
    assert node(VERSION_1, {f"cpuset/{JOB}/cpuset.cpus": "0-3,8,32-33"})[0] == 7


@pytest.mark.parametrize(("quota", "cores"), [(250000, 2), (20000, 1)])
def test_a_part_of_a_core_runs_no_shot_of_its_own(node, quota, cores):
    assert node("0::/\n", {"cpu.max": f"{quota} 100000"})[0] == cores


def test_memory_in_use_is_not_free_but_cached_files_are(node):
    stat = f"anon {GB}\nfile {7 * GB}\nshmem {GB}\ninactive_file {4 * GB}\nactive_file {2 * GB}"
    files = {"a/memory.max": 10 * GB, "a/memory.high": 9 * GB, "a/memory.current": 8 * GB, "a/memory.stat": stat}
    assert node("0::/a\n", files)[1] == 7 * GB


def test_a_container_finds_its_group_at_the_mount_point(node):
    mounts = (
        "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
        "30 22 0:26 /docker/abc /mnt/my\\040groups rw shared:9 - cgroup cgroup rw,cpu,memory\n"
    )
    files = {
        "/mnt/my groups/memory.limit_in_bytes": UNLIMITED,
        "/mnt/my groups/memory.usage_in_bytes": 2 * GB,
        "/mnt/my groups/memory.stat": f"inactive_file 0\nhierarchical_memory_limit {4 * GB}\ntotal_inactive_file {GB}",
        "/mnt/my groups/inner/cpu.cfs_quota_us": 300000,
        "/mnt/my groups/inner/cpu.cfs_period_us": 100000,
    }
    assert node("3:cpu,memory:/docker/abc/inner\n", files, mounts) == (3, 3 * GB)


def test_each_controller_may_be_of_either_version(node):
    mounts = "31 22 0:27 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n"
    files = {"unified/b/cpu.max": "400000 100000", "memory/a/memory.limit_in_bytes": 5 * GB}
    assert node("0::/b\n4:memory:/a\n", files, mounts) == (4, 5 * GB)


@pytest.mark.parametrize("seed", range(20))
def test_the_tightest_of_nested_groups_binds(node, seed):
    rng = random.Random(seed)
    version_1, names = seed % 2, [f"level:{n}" for n in range(rng.randint(1, 5))]
    files, cores, free = {}, [64], [200 * GB]
    for depth in range(len(names) + 1):
        group = "".join(f"{name}/" for name in names[:depth])
        total, used, quota = rng.randint(10, 99) * GB, rng.randint(0, 9) * GB, rng.randint(1, 80)
        if rng.random() < 0.6:
            free.append(total - used)
            if version_1:
                files |= {f"memory/{group}memory.limit_in_bytes": total, f"memory/{group}memory.usage_in_bytes": used}
            else:
                files |= {f"{group}memory.max": total, f"{group}memory.current": used}
        if rng.random() < 0.6:
            cores.append(quota)
            if version_1:
                files |= {f"cpu/{group}cpu.cfs_quota_us": 1000 * quota, f"cpu/{group}cpu.cfs_period_us": 1000}
            else:
                files[f"{group}cpu.max"] = f"{1000 * quota} 1000"
    files |= {"other/memory.max": 1, "memory/other/memory.limit_in_bytes": 1}
    lines = ["5:memory:", "3:cpuacct,cpu:", "1:pids:"] if version_1 else ["0::"]
    rng.shuffle(lines)
    assert node("".join(f"{line}/{'/'.join(names)}\n" for line in lines), files) == (min(cores), min(free))
