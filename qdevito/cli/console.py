"""Printing. Results go to standard output; progress, warnings and errors go to standard error."""

import sys
from collections.abc import Iterable, Sequence
from typing import TextIO


def say(text: str = "", stream: TextIO | None = None) -> None:
    """Print `text`. Control characters, which a file's name or header may hold, are shown and not obeyed."""
    stream = stream or sys.stdout
    text = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def complain(kind: str, message: str) -> None:
    """Print a warning or an error."""
    say(f"{kind}: {message}", sys.stderr)


def say_table(rows: Iterable[Sequence[str]]) -> None:
    """Print rows in aligned columns. An unusually long cell pushes only its own row along."""
    rows = list(rows)
    widths = [max((len(cell) for cell in column if len(cell) <= 32), default=0) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
