"""The stored results, and the table and plot that are made from them."""

import json
import os
import platform
import subprocess
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from matplotlib.patches import Patch

from qdevito import plot
from qdevito.plot.canvas import new_figure
from speed_parts.measures import Row

FORMAT = 1
_BEGIN, _END = "<!-- Written by benchmarks/speed.py: begin -->", "<!-- Written by benchmarks/speed.py: end -->"
_COLOURS = {"met": "#0072B2", "missed": "#D55E00"}


def describe_machine():
    """The processor, and the versions of all that is timed."""
    processor = platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line.split(":")[1].strip() for line in lines if line.startswith("model name"))
    compiler = subprocess.run([os.environ.get("CC", "gcc"), "-dumpfullversion"], capture_output=True, text=True)
    parts = [f"gcc {compiler.stdout.strip()}", f"Python {platform.python_version()}"]
    for package in ("Devito", "Deepwave", "NumPy", "pyFFTW"):
        with suppress(PackageNotFoundError):
            parts.append(f"{package} {version(package)}")
    return f"{processor}, {os.cpu_count()} cores; {', '.join(parts)}"


def update(folder, order, name, rows, setting):
    """Replace one group of rows in the results under `folder`, and write the page and the plot anew."""
    store, page = folder / "performance.json", folder / "performance.md"
    stored = json.loads(store.read_text()) if store.exists() else {}
    groups = stored["groups"] if stored.get("format") == FORMAT else {}
    groups[name] = {"setting": setting, "rows": [row._asdict() for row in rows]}
    groups = {key: groups[key] for key in order if key in groups}
    folder.mkdir(parents=True, exist_ok=True)
    store.write_text(json.dumps({"format": FORMAT, "groups": groups}, indent=1, ensure_ascii=False) + "\n")
    named = [(key, Row(**row)) for key, group in groups.items() for row in group["rows"]]
    settings = "\n\n".join(dict.fromkeys(group["setting"] for group in groups.values()))
    head, _, rest = (page.read_text() if page.exists() else f"{_BEGIN}{_END}\n").partition(_BEGIN)
    picture = "![Each measure against its target](performance.png)"
    page.write_text(f"{head}{_BEGIN}\n\n{settings}\n\n{table(named)}\n\n{picture}\n\n{_END}{rest.partition(_END)[2]}")
    plot.save(_figure([row for _, row in named if row.verdict in _COLOURS]), folder / "performance.png")


def table(named):
    """Markdown for (group, row) pairs."""
    lines = ["| Measure | Target | Measured | Verdict | Details | `--only` |", "|---|---|---|---|---|---|"]
    for name, row in named:
        target = f"{row.target[0]} {row.target[1]:g} {row.unit}" if row.target else ""
        verdict = "**missed**" if row.verdict == "missed" else row.verdict
        details = "; ".join(filter(None, [row.detail, *(text for text, _ in row.conditions)]))
        lines.append(f"| {row.measure} | {target} | {_value(row)} | {verdict} | {details} | {name} |")
    return "\n".join(lines)


def _value(row):
    return "" if row.value is None else f"{row.value:.3g} {row.unit}"


def _figure(rows):
    figure = new_figure(13, 1.3 + 0.25 * len(rows))
    axes = figure.add_subplot()
    margins = [(row.value / row.target[1]) ** (1 if row.target[0] == "≥" else -1) for row in rows]
    places, colours = range(len(rows)), [_COLOURS[row.verdict] for row in rows]
    axes.axvline(1, color="black", linewidth=1)
    axes.hlines(places, 1, margins, colours, linewidth=2)
    axes.scatter(margins, places, color=colours, zorder=3)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:.3g}")
    axes.set(xlim=(min([*margins, 1]) / 1.5, max([*margins, 1]) * 1.5), ylim=(len(rows) - 0.4, -0.6))
    axes.set_xlabel("Times better than the target")
    axes.set_yticks(places, [row.measure.replace("`", "") for row in rows])
    values = axes.secondary_yaxis("right")
    values.set_yticks(places, [f"{_value(row)} ({row.target[0]} {row.target[1]:g})" for row in rows])
    for each in (axes, values):
        each.tick_params(axis="y", labelsize=10, length=0)
    axes.grid(axis="y", color="0.92")
    figure.legend(
        handles=[Patch(color=c, label=name) for name, c in _COLOURS.items()], loc="outside lower left", ncols=2
    )
    return figure
