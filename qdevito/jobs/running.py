"""What every run of a job has in common: guarding its outputs, noting its warnings, and recording it."""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qdevito.errors import InputError
from qdevito.io import atomic_output, check_writable
from qdevito.jobs.inputs import blame
from qdevito.jobs.keys import every_key
from qdevito.jobs.loading import JobFile, load_job
from qdevito.jobs.ranks import require_divisible
from qdevito.jobs.record import Record
from qdevito.jobs.schema import Job
from qdevito.parallel import Resources
from qdevito.parallel.ranks import RANKS
from qdevito.parallel.resume import discard, discard_empty
from qdevito.seismic.image import Setting

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Progress = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Request:
    """A command line: the job file at `path`, its `overrides`, the `output`, and where to report `progress`."""

    path: Path
    overrides: Sequence[str]
    output: Path
    progress: Progress | None = None

    def beside(self, suffix: str) -> Path:
        """The output's whole name, with `suffix` added."""
        return Path(f"{self.output}{suffix}")

    def instead(self, suffix: str) -> Path:
        """The output's name, with `suffix` in place of its extension."""
        return self.output.parent / f"{self.output.stem}{suffix}"


@dataclass(frozen=True)
class Run:
    """A job that is under way."""

    source: JobFile
    resources: Resources
    record: Record

    @property
    def job(self) -> Job:
        """The validated job."""
        return self.source.job

    def claim(self, *outputs: Path, unread: Path | None = None) -> None:
        """Refuse `outputs` that cannot be written, or that the job reads. `unread` is named by it, but not read."""
        read = {os.path.realpath(path) for path in (self.source.path, *self.source.files)}
        read -= {os.path.realpath(unread)} if unread else set()
        for output in outputs:
            if os.path.realpath(output) in read:
                raise InputError(f"The output {output} is an input of this job, and would be lost: choose another.")
            check_writable(output)

    def begin(self, unread: Path | None = None) -> None:
        """Take the inputs' checksums, once they are known to be good."""
        with self.record.timed("reading"):
            files = (self.source.path, *self.source.files)
            self.record.note_inputs(path for path in files if not unread or path.resolve() != unread.resolve())


@contextmanager
def start(command: str, request: Request, record_path: Path, resume: Path, *, keep: bool = False) -> Iterator[Run]:
    """Load the job, and yield its run. On success, write the record and, unless `keep`, clear the `resume` folder."""
    record = Record(command)
    with noting_warnings(record):
        source = load_job(request.path, request.overrides)
        record.job = source.job.model_dump(exclude_none=True)
        with naming(request.path):
            run = Run(source, build_resources(source.job, resume, request.progress), record)
            if ranks := RANKS.get():
                require_divisible(command, source.job)
                run = replace(run, resources=ranks.resources(run.resources))
                record.settings["mpi_ranks"] = Setting(ranks.size, "share each shot, on Devito's MPI")
            run.claim(record_path)
            try:
                yield run
            finally:
                discard_empty(resume)
    record.write(record_path)
    if not keep:
        discard(resume)


def build_resources(job: Job, resume: Path | None = None, progress: Progress | None = None) -> Resources:
    """The resources of `[run]`."""
    with blame("run"):
        return Resources(**job.run.given("resume"), resume=resume if job.run.resume else None, progress=progress)


def save_figure(record: Record, figure: "Figure", path: Path) -> None:
    """Write a picture, whole or not at all."""
    from qdevito import plot

    with atomic_output(path) as temporary:
        plot.save(figure, temporary)
    record.outputs.append(path)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the job file before the message of bad input, and the table before a key with which the message starts."""
    try:
        yield
    except InputError as error:
        word, _, rest = str(error).partition(" ")
        keys = [key for key in every_key() if key.partition(".")[2] == word and rest.startswith("= ")]
        raise InputError(f"{path}: {keys[0]} {rest}" if len(keys) == 1 else f"{path}: {error}") from None


@contextmanager
def noting_warnings(record: Record) -> Iterator[None]:
    """Copy each warning into `record`, and show it once."""
    show = warnings.showwarning

    def note(message: Any, *details: Any, **named: Any) -> None:
        if str(message) not in record.warnings:
            record.warnings.append(str(message))
            show(message, *details, **named)

    with warnings.catch_warnings():
        warnings.showwarning = note
        yield
