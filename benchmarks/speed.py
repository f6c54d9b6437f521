"""Time qdevito and its peers in turns, and write the table and the plot of docs/performance.md.

    python benchmarks/speed.py                        everything: about 10 minutes and 6 GB, on an idle Linux machine
    python benchmarks/speed.py --only stage cores     these groups; the others keep their rows
    python benchmarks/speed.py --smoke                tiny sizes and no demo, to check that it runs

The rows against Deepwave need `pip install deepwave`. The public models are read from QDEVITO_DATA, or downloaded.
"""

import argparse
import sys
import time
import traceback
from pathlib import Path

from speed_parts import accuracy, autograd, commands, derived, exported, page, scaling, spectral, stencils
from speed_parts.cases import FULL, SMOKE
from speed_parts.measures import Stopwatch

GROUPS = {
    "devito-2d": stencils.devito_2d,
    "devito-3d": stencils.devito_3d,
    "deepwave": stencils.deepwave,
    "exported": exported.exported,
    "ranks": exported.ranks,
    "pytorch": autograd.pytorch,
    "accuracy": accuracy.accuracy,
    "compensation": spectral.compensation,
    "fractional": spectral.fractional,
    "stage": spectral.stage,
    "derived": derived.derived,
    "cores": scaling.cores,
    "growth": scaling.growth,
    "start-up": commands.start_up,
    "demo": commands.demo,
}


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", action="extend", choices=GROUPS, metavar="NAME", help=", ".join(GROUPS))
    parser.add_argument("--smoke", action="store_true", help="tiny sizes; leaves docs/ alone")
    parser.add_argument(
        "--cpu-time", action="store_true", help="one round in CPU time, on a busy machine; leaves docs/ alone"
    )
    parser.add_argument(
        "--search", action="store_true", help="only find each code's cheapest settings for a 1 %% error"
    )
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="write here, in place of docs/")
    return parser.parse_args()


def main():
    options = parse_options()
    sizes, rough = SMOKE if options.smoke else FULL, options.smoke or options.cpu_time
    if options.search:
        return accuracy.search(sizes)
    watch = Stopwatch(time.process_time if options.cpu_time else time.perf_counter, 1 if rough else 5)
    folder = options.output or (None if rough else Path(__file__).parents[1] / "docs")
    setting = (
        f"Measured on {page.describe_machine()}. Marmousi: {sizes.whole}. Its part: {sizes.part}. 3D: {sizes.volume}."
    )
    failed = []
    for name in options.only or [name for name in GROUPS if not (options.smoke and name == "demo")]:
        start = time.perf_counter()
        try:
            rows = list(GROUPS[name](sizes, watch))
        except Exception:  # One group that fails should not cost the minutes spent on the others.
            traceback.print_exc()
            failed.append(name)
            continue
        print(
            f"{page.table((name, row) for row in rows)}\n{name} took {time.perf_counter() - start:.0f} s\n", flush=True
        )
        if folder:
            page.update(folder, GROUPS, name, rows, setting)
    return f"Failed, and not updated: {', '.join(failed)}" if failed else None


if __name__ == "__main__":
    sys.exit(main())
