import pickle
import signal
import threading
import time
import tracemalloc

import numpy as np
import pytest
from loopback_cluster import wait_until

from qdevito.errors import InputError
from qdevito.parallel import Patch, Resources, check_cancelled, limits, map_tasks, sum_tasks
from qdevito.parallel.cancel import Cancelled


def noise(index, share):
    rng = np.random.default_rng(index)
    time.sleep(rng.uniform(0, 0.003))
    corner = rng.integers(0, 5, 2)
    window = tuple(slice(start, start + 3) for start in corner)
    return rng.normal(size=4), Patch((8, 9), window, rng.normal(size=(3, 3)).astype("f4")), np.array(1j)


def test_the_sum_is_the_dense_one_whatever_the_workers():
    dense = np.zeros((8, 9))
    for index in range(30):
        patch = noise(index, None)[1]
        dense[patch.slices] += patch.values
    serial, threaded = (sum_tasks(noise, 30, Resources(workers=n), label="shots") for n in (1, 4))
    np.testing.assert_array_equal(serial[1], dense)
    assert serial[2] == 30j
    for one, other in zip(serial, threaded, strict=True):
        np.testing.assert_array_equal(one, other)


def test_map_is_ordered_concurrent_and_reports_progress():
    together, reports = threading.Barrier(3, timeout=120), []

    def task(index, share):
        together.wait()
        return index

    run = Resources(workers=3, progress=lambda *report: reports.append(report))
    assert list(map_tasks(task, 9, run, label="shots")) == list(range(9))
    assert reports == [("shots", done, 9) for done in range(10)]


def test_map_waits_for_a_slow_reader():
    started = []
    results = map_tasks(lambda index, share: started.append(index), 100, Resources(workers=2), label="shots")
    next(results)
    time.sleep(0.05)
    assert len(started) <= 4


def test_memory_is_level_in_the_number_of_tasks():
    def peak(count):
        tracemalloc.start()
        sum_tasks(lambda index, share: (np.ones(100_000),), count, Resources(workers=2), label="shots")
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(500) < 9 * 800_000


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_a_failure_or_ctrl_c_stops_running_tasks(error):
    together, started, cancelled = threading.Barrier(2, timeout=120), [], []

    def task(index, share):
        started.append(index)
        together.wait() if index < 2 else None
        if index == 1 and error is ZeroDivisionError:
            raise error
        if index == 1:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        try:
            wait_until(check_cancelled, 120)
        except Cancelled:
            cancelled.append(index)
            raise

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(error):
            sum_tasks(task, 50, Resources(workers=2), label="shots")
    finally:
        signal.signal(signal.SIGINT, previous)
    assert max(started) <= 3
    wait_until(lambda: not any(thread.name.startswith("qdevito") for thread in threading.enumerate()))
    assert 0 in cancelled
    check_cancelled()


@pytest.mark.parametrize(
    ("options", "tasks", "need", "expected"),
    [
        ({}, 100, 0, (8, 1, 10**9)),
        ({}, 2, 0, (2, 4, 4 * 10**9)),
        ({}, 100, 3 * 10**9, (2, 4, 4 * 10**9)),
        ({"threads": 4}, 100, 0, (2, 4, 4 * 10**9)),
        ({"workers": 16}, 100, 0, (16, 1, 5 * 10**8)),
    ],
)
def test_cores_and_memory_are_shared_out(monkeypatch, options, tasks, need, expected):
    monkeypatch.setattr(limits, "cores", lambda: 8)
    assert Resources(memory="8 GB", **options).share(tasks, need) == expected


@pytest.mark.parametrize(("text", "count"), [("4 GB", 4 * 10**9), ("1.5gib", 3 << 29), ("500M", 5 * 10**8), (2e9, 2e9)])
def test_memory_units(text, count):
    assert Resources(memory=text).budget == count


@pytest.mark.parametrize(
    "options",
    [
        {"memory": 4},
        {"memory": "lots"},
        {"memory": "-1 GB"},
        {"workers": 0},
        {"threads": 1.5},
        {"workers": 2, "scheduler": "tcp://127.0.0.1:1"},
        {"scheduler": "local", "client": object()},
    ],
)
def test_bad_resources_are_refused_by_name(options):
    with pytest.raises(InputError, match=next(iter(options))):
        Resources(**options)


def test_a_task_too_large_is_refused_before_any_runs():
    with pytest.raises(InputError, match=r"needs 2\.5 GB.*1 GB"):
        map_tasks(noise, 3, Resources(memory="1 GB"), label="shots", bytes_per_task=25 * 10**8)


def test_pickled_resources_keep_only_the_limits():
    full = Resources(2, 3, "1 GB", scheduler="local", resume="here", progress=lambda *_: None)
    assert pickle.loads(pickle.dumps(full)) == Resources(2, 3, "1 GB")
