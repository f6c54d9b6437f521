"""Clusters that grow, shrink and lose workers. The scheduler and the workers are Dask's own, in this process."""

import asyncio
import logging
import math
import threading
import time
from collections import Counter

import numpy as np
import pytest
from distributed import Client, LocalCluster, Scheduler, SpecCluster, Worker, get_worker
from distributed.deploy import ProcessInterface
from loopback_cluster import wait_until

from qdevito.errors import InputError, RunError
from qdevito.parallel import Resources, batch, check_cancelled, connection, map_tasks, sum_tasks

LOOPBACK = {
    "host": "127.0.0.1",
    "protocol": "tcp",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    "worker_dashboard_address": None,
}


@pytest.fixture
def cluster(monkeypatch):
    monkeypatch.setattr(batch, "_POLL_SECONDS", 0.1)
    options = {"threads_per_worker": 1, "processes": False, "memory_limit": 1.0, "silence_logs": logging.CRITICAL}
    with LocalCluster(n_workers=0, **options, **LOOPBACK) as running:
        yield running


@pytest.fixture
def resources(cluster):
    with Client(cluster, set_as_default=False) as client:
        yield Resources(client=client)


def log(path, word):
    with path.open("a") as file:
        print(word, file=file)


def total(method, task, count, resources):
    if method == "sum":
        return sum_tasks(task, count, resources, label="shots")[0]
    return sum(terms[0] for terms in map_tasks(task, count, resources, label="shots"))


def drop(cluster, addresses):
    """As when the scheduler loses its connection to the workers."""
    for address in addresses:
        name = cluster.scheduler.workers[address].name
        cluster.sync(cluster.scheduler.remove_worker, address, stimulus_id="test")
        cluster.sync(cluster.scale_down, [name])


@pytest.mark.parametrize("method", ["sum", "map"])
def test_an_adaptive_cluster_grows_from_nothing_to_its_maximum_and_back(cluster, resources, tmp_path, method):
    cluster.adapt(minimum=0, maximum=3, interval="50ms")

    def task(index, share):
        (tmp_path / f"worker {get_worker().name}").touch()
        wait_until(lambda: len(list(tmp_path.glob("worker *"))) >= 3, 60)
        log(tmp_path / "runs", index)
        return (np.eye(5)[index],)

    assert resources.share(5, 1000) == (1, 1, 1000)
    np.testing.assert_array_equal(total(method, task, 5, resources), np.ones(5))
    assert sorted((tmp_path / "runs").read_text().split()) == list("01234")
    wait_until(lambda: not cluster.scheduler.workers and not cluster.scheduler.tasks, 60)


class BatchJob(ProcessInterface):
    """Two workers that queue for a while, and then start and end together, as dask-jobqueue's do."""

    def __init__(self, scheduler, name):
        super().__init__()
        self.scheduler_address, self.name, self.workers = scheduler, name, []

    async def start(self):
        self.queueing = asyncio.create_task(self.run())
        await super().start()

    async def run(self):
        await asyncio.sleep(1.5)
        options = {"nthreads": 1, "memory_limit": 1.0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        self.workers = [Worker(self.scheduler_address, name=f"{self.name}-{n}", **options) for n in range(2)]
        await asyncio.gather(*self.workers)

    async def close(self):
        self.queueing.cancel()
        await asyncio.gather(*(worker.close(executor_wait=False) for worker in self.workers))
        await super().close()


class BatchQueue(SpecCluster):
    def scale(self, n):
        return super().scale(math.ceil(n / 2))


@pytest.mark.slow
def test_no_batch_job_is_cancelled_for_a_spare_worker(tmp_path):
    def task(index, share):
        log(tmp_path / "runs", index)
        time.sleep(3 if index == 2 else 0.5)
        return (np.eye(3)[index],)

    scheduler = {"cls": Scheduler, "options": {"host": "127.0.0.1", "port": 0} | LOOPBACK["scheduler_kwargs"]}
    job = {"cls": BatchJob, "options": {}, "group": ["-0", "-1"]}
    with BatchQueue(scheduler=scheduler, worker=job) as cluster, Client(cluster, set_as_default=False) as client:
        adaptive = cluster.adapt(minimum=0, maximum=4, interval="100ms", wait_count=10)
        actions = []

        def watch(label, done, count):
            actions[:] = [action["status"] for _, action in adaptive.log]

        np.testing.assert_array_equal(total("sum", task, 3, Resources(client=client, progress=watch)), np.ones(3))
        assert set(actions) == {"up"}
        assert sorted((tmp_path / "runs").read_text().split()) == list("012")
        wait_until(lambda: not cluster.scheduler.workers, 60)


@pytest.mark.slow
def test_idle_workers_retire_during_the_last_shot_and_nothing_runs_twice(cluster, resources, tmp_path):
    cluster.scale(3)
    resources.client.wait_for_workers(3)

    def task(index, share):
        log(tmp_path / "runs", index)
        if index == 5:
            wait_until((tmp_path / "alone").exists, 60)
        return (np.eye(6)[index],)

    def shrink(label, done, count):
        if done == 5:
            cluster.adapt(minimum=0, maximum=3, interval="50ms")
            wait_until(lambda: len(cluster.scheduler.workers) == 1, 60)
            (tmp_path / "alone").touch()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(batch, "_QUEUE_DEPTH", 1)
        np.testing.assert_array_equal(total("sum", task, 6, resources.replace(progress=shrink)), np.ones(6))
    assert sorted((tmp_path / "runs").read_text().split()) == list("012345")


@pytest.mark.slow
@pytest.mark.parametrize(("method", "when"), [("sum", 3), ("sum", 9), ("sum", 12), ("map", 3)])
def test_what_every_worker_took_with_it_is_made_again(cluster, resources, method, when):
    cluster.scale(2)

    def lose_all(label, done, count):
        if done == when:
            drop(cluster, list(cluster.scheduler.workers))
            cluster.scale(1)

    def task(index, share):
        return (np.eye(12)[index],)

    np.testing.assert_array_equal(total(method, task, 12, resources.replace(progress=lose_all)), np.ones(12))


@pytest.mark.slow
@pytest.mark.parametrize("retired", [False, True])
def test_a_shot_may_outlast_many_retired_workers_but_not_kill_many(cluster, resources, tmp_path, monkeypatch, retired):
    monkeypatch.setattr(batch, "_MOST_DEATHS", 2)
    runs = tmp_path / "runs"
    runs.touch()

    def task(index, share):
        log(runs, get_worker().address)
        if len(runs.read_text().split()) <= 2:
            wait_until(check_cancelled, 60)
        return (np.ones(1),)

    def end_two_workers():
        for count in (1, 2):
            address = wait_until(lambda count=count: runs.read_text().split()[count - 1 :], 60)[0]
            cluster.sync(cluster.scheduler.remove_worker, address, stimulus_id="test", expected=retired)

    cluster.scale(3)
    ender = threading.Thread(target=end_two_workers)
    ender.start()
    if retired:
        assert total("sum", task, 1, resources) == 1
    else:
        with pytest.raises(RunError, match="killed 2 workers"):
            total("sum", task, 1, resources)
    ender.join()


def test_an_adaptive_cluster_of_workers_too_small_is_refused(cluster, resources, monkeypatch):
    monkeypatch.setattr(connection, "WORKER_WAIT_SECONDS", 0.3)
    cluster.adapt(minimum=0, maximum=2, interval="50ms")
    with pytest.raises(InputError, match=r"No Dask worker can run.*\n.*needs 900 TB, but it has room for .*B: its "):
        sum_tasks(lambda index, share: (np.ones(1),), 9, resources, label="shots", bytes_per_task=9 * 10**14)
    wait_until(lambda: not cluster.scheduler.workers, 60)


@pytest.mark.slow
def test_a_worker_runs_only_as_many_shots_as_fit(cluster, resources, tmp_path):
    cluster.new_spec["options"]["nthreads"] = 4
    cluster.scale(1)
    resources.client.wait_for_workers(1)
    quarter = resources.share(9).memory

    def task(index, share):
        log(tmp_path / "runs", "+")
        time.sleep(0.03)
        log(tmp_path / "runs", "-")
        return share.memory

    least = int(1.6 * quarter)
    assert set(map_tasks(task, 9, resources, label="shots", bytes_per_task=least)) == {least}
    steps = (tmp_path / "runs").read_text().split()
    assert Counter(steps) == {"+": 9, "-": 9}
    assert np.cumsum([1 if step == "+" else -1 for step in steps]).max() == 2
