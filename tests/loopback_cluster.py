"""A real `dask scheduler` and `dask worker` processes, bound to 127.0.0.1."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


class LoopbackCluster:
    def __init__(self, folder, workers=2, **environment):
        self.folder = Path(folder)
        path = os.pathsep.join([str(Path(__file__).parent), str(Path(__file__).parents[1])])
        self.environment = os.environ | {"PYTHONPATH": path, "DASK_TEMPORARY_DIRECTORY": str(folder)} | environment
        self.processes = []
        self.count = workers

    def __enter__(self):
        try:
            file = self.folder / "scheduler.json"
            self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(file))
            wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
            self.address = json.loads(file.read_text())["address"]
            self.workers = [self.add_worker() for _ in range(self.count)]
            with self.client() as client:
                client.wait_for_workers(self.count, timeout=300) if self.count else None
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        from qdevito.parallel.connection import disconnect

        disconnect()
        for process in self.processes:
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def client(self):
        from distributed import Client

        return Client(self.address, set_as_default=False)

    def add_worker(self, name=None, memory="2GB", **environment):
        options = ["--nthreads", "1", "--no-nanny", "--memory-limit", memory, *(["--name", name] if name else [])]
        return self._start("worker", self.address, *options, **environment)

    def _start(self, *arguments, **environment):
        with (self.folder / f"{arguments[0]}{len(self.processes)}.log").open("w") as log:
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            options = {"cwd": self.folder, "env": self.environment | environment, "stdout": log, "stderr": log}
            self.processes.append(subprocess.Popen(command, start_new_session=True, **options))
        return self.processes[-1]
