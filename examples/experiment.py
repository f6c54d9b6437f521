"""What the scripts that reproduce a publication share: their command line, their figures and their verdicts."""

import argparse
import json
import sys
import time
from pathlib import Path

import qdevito as qd


class Experiment:
    """One run of a script. Its docstring is the help; results go to a folder named after the script."""

    def __init__(self, description):
        parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
        parser.add_argument(
            "--size",
            choices=("quick", "large", "published"),
            default="quick",
            help="quick takes seconds; large takes up to about 20 minutes on two cores, and is published if that fits",
        )
        parser.add_argument("-o", "--output", type=Path, default=Path(Path(sys.argv[0]).stem), metavar="DIR")
        parser.add_argument("--cores", type=int, help="by default, all")
        arguments = parser.parse_args()
        self.size, self.folder = arguments.size, arguments.output
        self.resources = qd.Resources(workers=arguments.cores, threads=1) if arguments.cores else None
        self.folder.mkdir(parents=True, exist_ok=True)
        self._start, self._setup, self._claims = time.perf_counter(), "", []
        self._reduced = self.size == "quick"

    def pick(self, quick, large, published=None):
        """The value for this run's size. Without `published`, the large size is the published one."""
        self._reduced |= self.size == "large" and published is not None
        return {"quick": quick, "large": large, "published": large if published is None else published}[self.size]

    def setup(self, text):
        """Say what is run: the model or its stand-in, the grid and the shots, and how they differ from the paper's."""
        self._setup = text
        print(f"{text}\n")

    def figure(self, name, figure):
        qd.plot.save(figure, self.folder / f"{name}.png")

    def claim(self, row, published, measured, holds):
        """Print a `published` claim of the experiment `row` beside what was `measured`, and add it to claims.json."""
        verdict = "reproduced" if holds else "not reproduced"
        print(f"{row}: {published}\n    measured: {measured}\n    {verdict}", flush=True)
        self._claims.append(
            {"row": row, "published": published, "measured": measured, "verdict": verdict, "setup": self._setup}
        )
        size = self.size if self._reduced else "published"
        record = {"size": size, "seconds": round(time.perf_counter() - self._start), "claims": self._claims}
        (self.folder / "claims.json").write_text(json.dumps(record, indent=1, ensure_ascii=False), encoding="utf-8")
