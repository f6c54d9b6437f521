import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from loopback_cluster import LoopbackCluster, wait_until

from qdevito.errors import InputError, QdevitoWarning, RunError
from qdevito.parallel import Key, Patch, Resources, check_cancelled, cluster, connection, map_tasks, resume, sum_tasks

EXPECTED = (np.arange(20.0), np.array(190.0))


def ramp():
    """A task. It is a closure so that it travels by value, as a user's equation does."""
    return lambda index, share: (Patch((20,), (slice(index, index + 1),), np.float32([index])), np.array(index))


def assert_ramp(totals):
    for total, expected in zip(totals, EXPECTED, strict=True):
        np.testing.assert_array_equal(total, expected)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with LoopbackCluster(tmp_path_factory.mktemp("dask")) as running:
        yield running


def test_map_keeps_order_and_uses_both_workers(shared):
    def task(index, share):
        time.sleep(0.05 * (index % 3))
        return index, os.getpid(), share

    results = list(map_tasks(task, 12, Resources(scheduler=shared.address), label="shots"))
    assert [index for index, _, _ in results] == list(range(12))
    assert {pid for _, pid, _ in results} == {worker.pid for worker in shared.workers}
    for _, pid, (workers, threads, memory) in results:
        assert (workers, threads) == (2, 1)
        assert memory == pytest.approx(0.7 * 2e9 - psutil.Process(pid).memory_info().rss, abs=2e7)


def test_sums_are_made_on_the_workers(shared, monkeypatch):
    arrivals, original = [], cluster.partial_sums

    def spy(*arguments):
        for indices, terms in original(*arguments):
            arrivals.append(len(indices))
            yield indices, terms

    monkeypatch.setattr(cluster, "partial_sums", spy)
    with shared.client() as client:
        assert_ramp(sum_tasks(ramp(), 20, Resources(client=client), label="shots"))
        wait_until(lambda: not any(client.has_what().values()))
    assert sorted(arrivals) == [4, 8, 8]


def test_inputs_are_unpickled_once_for_each_worker(shared, tmp_path):
    log = tmp_path / "arrivals"

    def arrive(values):
        with log.open("a") as file:
            print(os.getpid(), file=file)
        return values

    class Earth:
        def __reduce__(self):
            return arrive, (np.ones(2_000_000),)

    earth = Earth()

    def task(index, share):
        time.sleep(0.03)
        return (earth[:1],)

    assert sum_tasks(task, 30, Resources(scheduler=shared.address), label="shots") == (30,)
    assert sorted(map(int, log.read_text().split())) == sorted(worker.pid for worker in shared.workers)


def test_a_failure_keeps_its_type_and_stops_running_tasks(shared, tmp_path):
    def task(index, share):
        if index == 1:
            wait_until((tmp_path / "started").exists)
            raise InputError("shot 1 is bad")
        (tmp_path / "started").touch()
        try:
            wait_until(check_cancelled)
        except Exception as error:
            (tmp_path / type(error).__name__).touch()

    with pytest.raises(InputError, match="shot 1 is bad"):
        sum_tasks(task, 2, Resources(scheduler=shared.address), label="shots")
    wait_until((tmp_path / "Cancelled").exists)


@pytest.mark.parametrize("shared_disk", [True, False])
def test_finished_tasks_are_kept(shared, tmp_path, monkeypatch, shared_disk):
    if not shared_disk:
        elsewhere = (resume.Store, (tmp_path / "absent",))
        monkeypatch.setattr(resume.Store, "__reduce__", lambda self: elsewhere, raising=False)
    done = []

    def interrupt(label, count, total):
        done.append(count)
        if count == 11:
            raise KeyboardInterrupt

    quick, interrupted = ramp(), tmp_path / "interrupted"

    def never_all(index, share):
        """Workers may run ahead of the interruption, but not to the end."""
        if index < 19:
            return quick(index, share)
        while not interrupted.exists():
            check_cancelled()
            time.sleep(0.02)
        raise RuntimeError("interrupted")

    resources = Resources(scheduler=shared.address, resume=tmp_path / "state")
    with pytest.raises(KeyboardInterrupt):
        sum_tasks(never_all, 20, resources.replace(progress=interrupt), label="shots", key=Key("job"))
    interrupted.touch()
    done.clear()
    resources = resources.replace(progress=lambda label, count, total: done.append(count))
    assert_ramp(sum_tasks(ramp(), 20, resources, label="shots", key=Key("job")))
    assert 11 <= done[0] < 20


def test_what_cannot_run_there_is_refused(shared):
    resources, lock = Resources(scheduler=shared.address), threading.Lock()
    with pytest.raises(InputError, match=r"needs 3 GB, but it has room for 1\.\d+ GB.*limit of 2 GB"):
        sum_tasks(ramp(), 2, resources, label="shots", bytes_per_task=3 * 10**9)
    with pytest.raises(InputError, match="cannot be sent"):
        sum_tasks(lambda index, share: lock, 2, resources, label="shots")
    with pytest.raises(InputError, match="cannot be reached"):
        Resources(scheduler="nonsense://127.0.0.1:1").share(2)


@pytest.mark.slow
def test_workers_come_and_go_and_then_the_scheduler(tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "WORKER_WAIT_SECONDS", 0)
    plain = ramp()

    def task(index, share):
        if index == 13 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return plain(index, share)

    with LoopbackCluster(tmp_path, workers=0) as running:
        resources = Resources(scheduler=running.address)
        workers = [running.add_worker(), running.add_worker()]
        with pytest.warns(QdevitoWarning, match="no workers"):
            assert_ramp(sum_tasks(task, 20, resources, label="shots"))
        assert sorted(worker.poll() or 0 for worker in workers) == [-signal.SIGKILL, 0]

        def kill_scheduler(label, count, total):
            if count == 3:
                running.scheduler.kill()

        with pytest.raises(RunError, match="Dask"):
            sum_tasks(plain, 20, resources.replace(progress=kill_scheduler), label="shots")


SCRIPT = """
import os, pathlib, signal, sys, time
from qdevito.parallel import Resources, check_cancelled, sum_tasks

def task(index, share):
    pathlib.Path(f"gpu{os.environ['CUDA_VISIBLE_DEVICES']}").touch()
    while True:
        check_cancelled()
        time.sleep(0.02)

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # Tests run in the background would ignore Ctrl-C.
    try:
        sum_tasks(task, 4, Resources(scheduler="local", workers=2), label="shots")
    except KeyboardInterrupt:
        sys.exit(130)
"""


@pytest.mark.slow
@pytest.mark.parametrize("stop", ["ctrl-c", "kill"])
def test_a_local_cluster_stays_on_loopback_and_ends_with_its_parent(tmp_path, stop):
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"CUDA_VISIBLE_DEVICES": "4,6", "PYTHONPATH": str(Path(__file__).parents[2])}
    options = {"cwd": tmp_path, "env": environment, "stderr": subprocess.PIPE, "text": True}
    main = psutil.Popen([sys.executable, "script.py"], start_new_session=True, **options)
    try:
        wait_until(lambda: (tmp_path / "gpu4").exists() and (tmp_path / "gpu6").exists())
        family = [main, *main.children(recursive=True)]
        listening = [c.laddr.ip for p in family for c in p.net_connections() if c.status == psutil.CONN_LISTEN]
        assert set(listening) == {"127.0.0.1"}
        os.killpg(main.pid, signal.SIGINT) if stop == "ctrl-c" else main.kill()
        errors = main.communicate(timeout=120)[1]  # The pipe closes when the last of the family has gone.
    except BaseException:
        os.killpg(main.pid, signal.SIGKILL)
        raise
    if stop == "ctrl-c":
        assert (main.returncode, errors) == (130, "")
