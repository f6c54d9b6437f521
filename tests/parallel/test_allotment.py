import random
from collections import Counter

import pytest

from qdevito.parallel.allotment import allot
from qdevito.parallel.examination import Needs, Room


def worker(threads, **pools):
    return threads, [Room(pool, free, "") for pool, free in pools.items()]


def test_each_worker_has_the_budget_of_its_own_limit():
    workers = {"small": worker(1, node=9000, small=500), "large": worker(2, node=9000, large=4100)}
    assert allot(workers, Needs(300, None, False, inputs=100)) == {"small": (1, 1, 400), "large": (2, 2, 2000)}
    assert allot(workers, Needs(300, 1000, True, inputs=100)) == {"small": (1, 1, 400), "large": (2, 2, 1000)}


def test_workers_with_no_limit_share_their_own_machine():
    workers = {"a": worker(1, first=1000), "b": worker(3, first=1000), "c": worker(1, second=8000)}
    assert allot(workers, Needs(10, None, False)) == {"a": (1, 1, 250), "b": (3, 3, 250), "c": (1, 1, 8000)}


def test_fewer_tasks_run_where_they_do_not_fit_side_by_side():
    workers = {"a": worker(4, node=1000), "b": worker(1, node=1000)}
    assert allot(workers, Needs(400, None, False)) == {"a": (2, 4, 400)}


@pytest.mark.parametrize("seed", range(20))
def test_no_pool_is_overdrawn(seed):
    rng = random.Random(seed)
    needs = Needs(rng.randint(1, 900), rng.choice([None, 1500]), False, inputs=rng.randint(0, 100))
    free = {pool: rng.randint(1000, 9000) for pool in "ABabc0123456"}
    pools = {str(n): (rng.choice("AB"), rng.choice("abc"), str(n)) for n in range(7)}
    allotments = allot({n: worker(rng.randint(1, 4), **{p: free[p] for p in pools[n]}) for n in pools}, needs)
    drawn = Counter()
    for name, (tasks, threads, memory) in allotments.items():
        assert 1 <= tasks <= threads and needs.least <= memory <= (needs.most or memory)
        drawn.update(dict.fromkeys(pools[name], needs.inputs + tasks * memory))
    assert drawn and all(drawn[pool] <= free[pool] for pool in drawn)
