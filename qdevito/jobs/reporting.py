"""The HTML report of a migration or an inversion."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from qdevito import plot
from qdevito.arrays import Array
from qdevito.io import atomic_output
from qdevito.io.shot_reader import StoredShots
from qdevito.jobs.inputs import build_mute
from qdevito.jobs.record import Record, in_brief
from qdevito.jobs.running import Run
from qdevito.parallel import format_bytes
from qdevito.plot.gain import gain_map
from qdevito.plot.report import Section, page
from qdevito.processing.gain_map import GainMap
from qdevito.seismic import Data, Grid, Model, Mute


def write_report(path: Path, run: Run, model: Model, data: Data, results: Sequence[Section]) -> None:
    """Write the `results`, then the `model` and `data` that they came from, and the record of the run."""
    record = run.record
    with record.timed("report"):
        earth = "Starting model and geometry" if record.command == "invert" else "Model and geometry"
        inputs = [
            _earth(earth, model, data),
            _shot(data, build_mute("migrate.mute", run.job.migrate.mute, data.survey)),
        ]
    summary = record.summary()
    title = f"qdevito {record.command} {run.source.path.name}"
    subtitle = f"Started {record.started:%Y-%m-%d %H:%M} UTC, and took {summary['timings']['total']:.1f} s."
    alerts = [Section("Warnings", record.warnings, alert=True)] if record.warnings else []
    html = page(title, subtitle, [*alerts, *results, *inputs, *_bookkeeping(record)])
    with atomic_output(path) as temporary:
        temporary.write_text(html, "utf-8")
    record.outputs.append(path)


def image_sections(images: Mapping[str, Array], grid: Grid) -> list[Section]:
    """Images on one scale, and their spectra in the upper and the lower half."""
    depths = grid.axes[-1]
    # The top is left out, since an image is singular at its stations.
    cuts = slice(len(depths) // 8, len(depths) // 2), slice(len(depths) // 2, None)
    halves = {f"From {in_brief(depths[cut][0])} to {in_brief(depths[cut][-1])} m": cut for cut in cuts}
    spectra = [
        plot.spectra({name: values[..., cut] for name, values in images.items()}, grid.spacing[-1], title=title)
        for title, cut in halves.items()
    ]
    return [Section("Image", figures=[plot.images(images, grid.axes)]), Section("Spectra", figures=spectra)]


def gain_section(gain: GainMap) -> Section:
    """What compensation gave each time of the record and each frequency."""
    note = (
        "The gain that an event recorded at each time received at each frequency, on the vertical path that loses "
        f"most. Other paths gain less. The largest is {gain.decibels.max():.0f} dB."
    )
    return Section("Gain", [note], [gain_map(gain.times, gain.frequencies, gain.decibels)])


def _earth(title: str, model: Model, data: Data) -> Section:
    grid, survey = model.grid, data.survey
    note = (
        f"{' × '.join(map(str, grid.shape))} points at {in_brief(grid.spacing)} m. {len(survey):,} shots and "
        f"{sum(map(len, survey.receivers)):,} traces, of {survey.samples:,} samples at {survey.sample_interval:g} s. "
        f"The wavelet peaks at {survey.wavelet.peak_frequency:g} Hz."
    )
    return Section(title, [note], [model.plot(survey)])


def _shot(data: Data, mute: Mute | None) -> Section:
    notes, cards = [], []
    if isinstance(data.traces, StoredShots) and (text := data.traces.files[0].layout.text).strip():
        notes = [f"Below the gather is the text header of {data.traces.files[0].path.name}."]
        text = "".join(c if c.isprintable() else " " for c in text)
        cards = [text[start : start + 80].rstrip() for start in range(0, len(text), 80)]
    listing = "\n".join(card for card in cards if card[4:])
    return Section("Data", notes, [data.plot(mute=mute)], listing=listing)


def _bookkeeping(record: Record) -> Iterator[Section]:
    summary = record.summary()
    settings = [(name, in_brief(value), reason) for name, (value, reason) in record.settings.items()]
    yield Section("Settings", table=[("Setting", "Value (SI units)", "Why"), *settings])
    timings = [(stage, f"{seconds:.1f}") for stage, seconds in summary["timings"].items()]
    yield Section("Timings", table=[("Stage", "Seconds"), *timings])
    keys = [
        (f"{table}.{key}", in_brief(value))
        for table, entries in summary["job"].items()
        for key, value in entries.items()
    ]
    yield Section("Job", table=[("Key", "Value"), *keys])
    files = [(name, format_bytes(file["bytes"]), file["sha256"]) for name, file in record.inputs.items()]
    versions = ", ".join(f"{name} {version}" for name, version in summary["versions"].items())
    yield Section("Inputs", [f"Versions: {versions}."], table=[("File", "Size", "SHA-256"), *files])
