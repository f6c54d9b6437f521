"""A job under mpiexec: which jobs can be divided among MPI ranks, and starting them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qdevito.errors import InputError
from qdevito.jobs.schema import Job
from qdevito.parallel.ranks import launched


@contextmanager
def on_ranks(*command_line: object) -> Iterator[None]:
    """If a launcher started several ranks with this `command_line`, the first runs the block, and the rest help."""
    if not launched():
        yield
        return
    from qdevito.interop.devito.launch import start_mpi

    comm = start_mpi()
    # A launcher may also serve to start different jobs side by side.
    if len(set(comm.allgather(repr((Path.cwd(), *command_line))))) > 1:
        yield
        return
    from qdevito.interop.devito.ranks import leading

    with leading(comm):
        yield


def require_divisible(command: str, job: Job) -> None:
    """Refuse what MPI ranks cannot do together, but for Fourier terms, which the first shot's plan refuses."""
    alone = "or run it without mpiexec"
    if command not in ("model", "migrate"):
        raise InputError(f"Only model and migrate run on MPI ranks: run {command} without mpiexec, on Dask if need be.")
    if job.run.scheduler is not None or (job.run.workers or 1) > 1:
        key = "workers" if job.run.scheduler is None else "scheduler"
        raise InputError(
            f"run.{key} runs shots side by side, but MPI ranks share one shot at a time: remove it, {alone}."
        )
    if job.numerics.given().get("target", "cpu") != "cpu":
        raise InputError(f"numerics.target names a GPU, but MPI ranks run on the CPU: remove it, {alone}.")
    if command == "migrate" and job.migrate.method == "one-way":
        raise InputError(
            f'migrate.method = "one-way" cannot be divided among MPI ranks: use "rtm" or "lsrtm", {alone}.'
        )
    if command == "migrate" and (job.migrate.gathers or job.migrate.attenuation_map):
        raise InputError(
            f"migrate.gathers and migrate.attenuation_map cannot be divided among MPI ranks: remove them, {alone}."
        )
