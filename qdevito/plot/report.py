"""A report as one HTML file, which holds its pictures and loads nothing."""

import base64
from collections.abc import Sequence
from importlib.resources import files
from typing import NamedTuple

import jinja2
from matplotlib.figure import Figure

from qdevito.plot.canvas import png


class Section(NamedTuple):
    """A `title`, then whichever is given of: `notes`, `figures`, a `table` whose first row is its head, `listing`."""

    title: str
    notes: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    table: Sequence[Sequence[str]] = ()
    listing: str = ""
    alert: bool = False


def page(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    """The HTML. All text is escaped, so a file's name or header stays text."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["picture"] = lambda figure: "data:image/png;base64," + base64.b64encode(png(figure)).decode()
    template = environment.from_string(files("qdevito.plot").joinpath("report.html").read_text("utf-8"))
    return template.render(title=title, subtitle=subtitle, sections=sections).encode(errors="replace").decode()
