"""The commands: each reads its arguments, calls one function, and prints what came of it."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import qdevito
from qdevito.cli.console import say, say_table

if TYPE_CHECKING:
    from qdevito.jobs.record import Record

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # Importing Rich would double the time that --help takes.
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _output(text: str, metavar: str = "FILE") -> Any:
    return Option("--output", "-o", metavar=metavar, help=text)


def _grid_flag(text: str, metavar: str) -> Any:
    return Option(metavar=metavar, help=f"Of a grid: {text}")


JobPath = Annotated[Path, Argument(metavar="JOB", help="The job file, in TOML.")]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="SECTION.KEY=VALUE", help="Override a key of the job; with no value, remove it."),
]
Report = Annotated[bool, Option("--report", help="Also write a self-contained HTML report.")]
Shots = Annotated[Path, _output("The shots: .segy, .sgy, .su or .npy.")]
Shape = Annotated[str | None, _grid_flag("points along each axis, for a raw file.", "NX,NZ")]
Spacing = Annotated[str | None, _grid_flag("its step in metres.", "DX,DZ")]
Origin = Annotated[str | None, _grid_flag("its first point in metres.", "X,Z")]
Axes = Annotated[str | None, _grid_flag("the order of the file's axes, such as zx.", "ORDER")]
Variable = Annotated[str | None, _grid_flag("which array, in a file of several.", "NAME")]
Unit = Annotated[str | None, _grid_flag("the unit of its values, such as km/s.", "TEXT")]
Dtype = Annotated[str | None, _grid_flag("the type of a raw file, such as '>f4'.", "TYPE")]
Vertical = Annotated[str | None, _grid_flag("what its vertical axis is: depth, elevation or time.", "KIND")]
Header = Annotated[
    list[str] | None,
    Option(metavar="KEY=VALUE", help="Of traces: a key of the job file's survey.headers, such as receiver_depth=41."),
]


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"qdevito {qdevito.__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[bool, Option("--version", callback=_show_version, help="Show the version and exit.")] = False,
) -> None:
    """Seismic imaging through attenuating rock. Start with: qdevito demo."""


@app.command()
def demo(output: Annotated[Path, _output("The folder for the picture and the images.", "DIR")] = Path("demo")) -> None:
    """See Q compensation at work beneath a built-in gas cloud."""
    from qdevito.cli.progress import reporting
    from qdevito.jobs.demo import run_demo

    with reporting() as progress:
        record = run_demo(output, progress)
    _say_settings(record.settings)
    say("Beneath the gas cloud, against the image of an earth without loss:")
    rows = [
        (name, f"{score['misfit']:.1%}", f"{score['correlation']:.3f}", f"{score['rms_ratio']:.2f}")
        for name, score in record.results["beneath_the_cloud"].items()
    ]
    say_table([("", "misfit", "correlation", "RMS ratio"), *rows])
    _say_outputs(record)


@app.command()
def check(job: JobPath, overrides: Overrides = None) -> None:
    """Validate a job, and print its grid, step, memory and time."""
    from qdevito.jobs.checking import check_job

    for heading, rows in check_job(job, overrides or ()).items():
        say(f"{heading}:")
        say_table(rows)
    say(f"{job} is valid.")


@app.command()
def model(job: JobPath, output: Shots, overrides: Overrides = None) -> None:
    """Model the job's shots."""
    from qdevito.jobs.modelling import run_modelling

    _run(run_modelling, job, overrides, output)


@app.command()
def migrate(
    job: JobPath,
    output: Annotated[Path, _output("The image: .npy, .segy, .sgy, .nc, .rsf, .h5, .mat or .bin.")],
    overrides: Overrides = None,
    report: Report = False,
) -> None:
    """Migrate the job's data to a depth image."""
    from qdevito.jobs.migration import run_migration

    _run(run_migration, job, overrides, output, report=report)


@app.command()
def invert(
    job: JobPath,
    output: Annotated[Path, _output("The folder for q.npy, velocity.npy and image.npy.", "DIR")],
    overrides: Overrides = None,
    report: Report = False,
) -> None:
    """Estimate Q, velocity or both from the job's data."""
    from qdevito.jobs.inversion import run_inversion

    _run(run_inversion, job, overrides, output, report=report)


@app.command()
def q_trend(
    job: JobPath,
    output: Annotated[Path, _output("The folder for q.npy, trend.csv and trend.png.", "DIR")],
    overrides: Overrides = None,
) -> None:
    """Measure an absolute Q against depth, by spectral ratios on surface shots or a VSP."""
    from qdevito.jobs.trend import run_q_trend

    _run(run_q_trend, job, overrides, output)


@app.command()
def process(job: JobPath, output: Shots, overrides: Overrides = None) -> None:
    """Rotate, edit, bin, filter and mute recorded shots."""
    from qdevito.jobs.processing import run_processing

    _run(run_processing, job, overrides, output)


@app.command()
def info(
    file: Annotated[Path, Argument(metavar="FILE", help="Traces, a grid or a table of stations, as a job reads.")],
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    plot: Annotated[Path | None, Option(metavar="PICTURE", help="Draw the geometry and gathers, or the grid.")] = None,
    header: Header = None,
    shape: Shape = None,
    spacing: Spacing = None,
    origin: Origin = None,
    axes: Axes = None,
    variable: Variable = None,
    unit: Unit = None,
    dtype: Dtype = None,
    vertical: Vertical = None,
) -> None:
    """Say what a file holds, and what must be settled to use it."""
    from qdevito import io
    from qdevito.jobs.files import grid_file, headers, naming_flags
    from qdevito.jobs.record import in_brief

    source = grid_file(
        file,
        shape=shape,
        spacing=spacing,
        origin=origin,
        axes=axes,
        variable=variable,
        unit=unit,
        dtype=dtype,
        vertical=vertical,
    )
    stated = headers(header or ())
    with naming_flags():
        facts = io.describe(source, stated)
        if plot:
            io.preview(source, plot, stated)
    if as_json:
        say(json.dumps(facts, indent=2))
        return
    notes = facts.pop("notes")
    say(f"{file}, in SI units:")
    say_table((key, in_brief(value)) for key, value in facts.items() if value not in (None, ""))
    for note in notes:
        say(f"Note: {note}")


@app.command()
def convert(
    file: Annotated[Path, Argument(metavar="IN", help="Traces or a grid.")],
    output: Annotated[Path, Argument(metavar="OUT", help="Its extension picks the format.")],
    header: Header = None,
    shape: Shape = None,
    spacing: Spacing = None,
    origin: Origin = None,
    axes: Axes = None,
    variable: Variable = None,
    unit: Unit = None,
    dtype: Dtype = None,
    vertical: Vertical = None,
) -> None:
    """Write traces or a grid in another format."""
    from qdevito.jobs.files import grid_file, headers, run_conversion

    source = grid_file(
        file,
        shape=shape,
        spacing=spacing,
        origin=origin,
        axes=axes,
        variable=variable,
        unit=unit,
        dtype=dtype,
        vertical=vertical,
    )
    run_conversion(source, output, headers(header or ()))
    say(f"Wrote {output}")


@app.command()
def verify(
    equation: Annotated[str, Argument(metavar="EQUATION", help="A built-in's name, or my_file.py:name.")],
    output: Annotated[
        Path | None, _output("Draw Q(f), v(f) and the Taylor tests: .png, .pdf or .svg.", "PICTURE")
    ] = None,
    target: Annotated[
        str | None, Option(metavar="NAME", help="Where to run: cpu, openacc or openmp-offload.  [default: cpu]")
    ] = None,
    q: Annotated[float | None, Option(metavar="NUMBER", help="The Q of the test media.  [default: 30]")] = None,
    velocity: Annotated[float | None, Option(metavar="M/S", help="Their velocity.  [default: 2000]")] = None,
    frequency: Annotated[float | None, Option(metavar="HZ", help="The reference frequency.  [default: 25]")] = None,
    parameter: Annotated[
        list[str] | None, Option(metavar="NAME=NUMBER", help="In place of one of the equation's example values.")
    ] = None,
    overrides: Annotated[
        list[str] | None, Option("--set", metavar="numerics.KEY=VALUE", help="A key of the job file's [numerics].")
    ] = None,
) -> None:
    """Test an equation's adjoints, stability and physics."""
    from qdevito.cli.progress import reporting
    from qdevito.jobs.verifying import run_verification

    flags = {"target": target, "q": q, "velocity": velocity, "frequency": frequency}
    with reporting() as progress:
        verification = run_verification(equation, output, parameter or (), overrides or (), progress, **flags)
    say(str(verification))
    if output:
        say(f"Wrote {output}")
    if not verification.passed:
        raise typer.Exit(1)


@app.command()
def generate(
    catalog: Annotated[
        str | None,
        Argument(
            metavar="[CATALOG]",
            help="A catalogue in TOML, a built-in equation's name, or my_file.py:name.  [default: the built-in one]",
        ),
    ] = None,
    output: Annotated[Path, _output("The folder for the operators.", "DIR")] = Path("operators"),
) -> None:
    """Write out the generated operators, for people to read."""
    from qdevito.cli.progress import reporting
    from qdevito.jobs.catalog import generate_catalog

    with reporting() as progress:
        files = generate_catalog(catalog, output, progress)
    say(f"Wrote {len(files)} files to {output}")


def _run(runner: Callable[..., "Record"], job: Path, overrides: list[str] | None, output: Path, **flags: Any) -> None:
    from qdevito.cli.progress import reporting
    from qdevito.jobs.ranks import on_ranks
    from qdevito.jobs.running import Request

    with on_ranks(runner.__name__, job, overrides, output, flags), reporting() as progress:
        record = runner(Request(job, overrides or (), output, progress), **flags)
    _say_settings(record.settings)
    _say_outputs(record)


def _say_settings(settings: Mapping[str, Any]) -> None:
    from qdevito.jobs.record import in_brief

    if settings:
        say("Settings, in SI units:")
        say_table((name, in_brief(value), reason) for name, (value, reason) in settings.items())


def _say_outputs(record: "Record") -> None:
    if objective := record.results.get("objective"):
        say(f"The objective went from {objective[0]:.4g} to {objective[-1]:.4g} in {len(objective) - 1} iterations.")
    for layer in record.results.get("layers", []):
        say("From {top:.4g} to {bottom:.4g} m, Q is {q:.0f}: between {q_low:.0f} and {q_high:.0f}.".format(**layer))
    say(f"Wrote {', '.join(map(str, record.outputs))} in {record.summary()['timings']['total']:.1f} s")
