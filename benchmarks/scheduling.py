"""The cost of scheduling shots, in process and on a local Dask cluster.

    python benchmarks/scheduling.py [--empty 10000] [--shots 20] [--seconds 2] [--workers 2]

A shot here sleeps, and returns an image of 398 x 160 points. It is timed against a bare thread pool that runs the same
shots and adds nothing up. Empty shots, which return one number at once, measure the scheduler alone. About 2 minutes.
"""

import argparse
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from qdevito.parallel import Key, Resources, sum_tasks


def shot(seconds, index, share):
    time.sleep(seconds)
    return (np.ones((398, 160), np.float32),)


def empty(index, share):
    return (np.ones(1),)


def timed(task, count, resources):
    start = time.perf_counter()
    (total,) = sum_tasks(task, count, resources, label="shots", key=Key(str(start)))
    assert (total == count).all()
    return time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name, default in (("empty", 10_000), ("shots", 20), ("seconds", 2.0), ("workers", 2)):
        parser.add_argument(f"--{name}", type=type(default), default=default)
    options = parser.parse_args()
    task = partial(shot, options.seconds)

    start = time.perf_counter()
    with ThreadPoolExecutor(options.workers) as pool:
        list(pool.map(partial(task, share=None), range(options.shots)))
    bare = time.perf_counter() - start

    print(f"| Scheduler | Start-up | Overhead on {options.seconds:g} s shots | Empty shots a second |")
    print("|---|---|---|---|")
    for name, scheduler in (("Threads", None), ("Dask", "local")):
        resources = Resources(workers=options.workers, scheduler=scheduler)
        start_up = timed(empty, options.workers, resources)
        with tempfile.TemporaryDirectory() as folder:
            overhead = timed(task, options.shots, resources.replace(resume=folder)) / bare - 1
        rate = options.empty / timed(empty, options.empty, resources)
        print(f"| {name} | {start_up:.1f} s | {100 * overhead:.1f} % | {rate:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
