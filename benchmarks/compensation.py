"""What Q compensation costs, in time and in memory.

    python benchmarks/compensation.py expansions    accuracy and cost of each scheme for a varying Q; 15 s
    python benchmarks/compensation.py methods       each method on the gas chimney; 2 minutes
    python benchmarks/compensation.py 3d            Q-RTM of 200 x 120 x 100 cells in 4 GB; 8 minutes
    python benchmarks/compensation.py aperture      a shot's memory in a model ten times as large; 1 minute

All run on one core, and times are CPU times. All but the first need the public models.
"""

import argparse
import resource
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np

import qdevito as qd

EXAMPLES = Path(__file__).parents[1] / "examples"
sys.path[:0] = [str(EXAMPLES), str(EXAMPLES / "li_2023")]
from image_measures import correlation, misfit, rms_ratio  # noqa: E402
from marmousi_with_q import empirical_q, smoothed  # noqa: E402
from overthrust import overthrust  # noqa: E402

ONE_CORE = qd.Resources(workers=1, threads=1)


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells):
    row(*cells)
    row(*["---"] * len(cells))


def expansions():
    x, z = np.meshgrid(np.linspace(-1, 1, 150), np.linspace(-1, 1, 100), indexing="ij")
    # The reference takes a transform for each distinct Q, so there are 64 of them.
    cloud = np.round(63 * np.exp(-(x**2 + z**2) / 0.3)) / 63
    model = qd.Model(2800 + 600 * z, 10.0, q=1 / (1 / 200 + (1 / 15 - 1 / 200) * cloud))
    survey = qd.Survey(
        [[100.0, 400.0]], [[1400.0, depth] for depth in range(50, 951, 50)], qd.ricker(25.0), 0.75, 0.002
    )
    results = {}
    for name in ("average", "taylor", "low-rank", "pointwise"):
        operators = qd.generate("fractional", model, survey, numerics=qd.Numerics(expansion=name), resources=ONE_CORE)
        runs = [timed(operators.forward) for _ in range(1 if name == "pointwise" else 4)]
        results[name] = runs[0][0].ravel(), min(seconds for _, seconds in runs)
    header("Expansion", "Distance from pointwise", "Cost against average")
    for name, (traces, seconds) in results.items():
        row(name, f"{misfit(traces, results['pointwise'][0]):.3%}", f"{seconds / results['average'][1]:.2f}")


def methods():
    earth, smooth = qd.io.public_model("gas_chimney"), qd.io.public_model("gas_chimney", smooth=True)
    sources, receivers = [[925 + 625.0 * i, 25.0] for i in range(6)], [[x, 25.0] for x in earth.grid.axes[0]]
    survey = qd.Survey(sources, receivers, qd.ricker(15.0, 0.1), 2.4, 0.002)
    lossless, lossy = (qd.generate(name, earth, survey, resources=ONE_CORE).forward() for name in ("acoustic", "gsls"))
    common, beneath = {"mute": qd.Mute(1500.0, 0.25), "resources": ONE_CORE}, np.s_[155:276, 80:151]
    references = {
        condition: qd.migrate(lossless, smooth, compensate=False, condition=condition, **common).values[beneath]
        for condition in ("cross-correlation", "source-normalised", "weighted")
    }
    header("Options", "Correlation", "RMS ratio", "Misfit", "Cost against acoustic")
    acoustic = None
    for name, options in {
        "`compensate=False`": {"compensate": False},
        "default": {},
        "`stabiliser=Explicit()`": {"stabiliser": qd.Explicit()},
        '`mode="amplitude"`': {"mode": "amplitude"},
        '`mode="phase"`': {"mode": "phase"},
        '`condition="source-normalised"`': {"condition": "source-normalised"},
        '`condition="weighted"`': {"condition": "weighted"},
        '`equation="sls"`': {"equation": "sls"},
    }.items():
        image, seconds = timed(qd.migrate, lossy, smooth, **options, **common)
        pair, acoustic = (image.values[beneath], references[image.settings["condition"].value]), acoustic or seconds
        row(
            name,
            f"{correlation(*pair):.3f}",
            f"{rms_ratio(*pair):.2f}",
            f"{misfit(*pair):.2f}",
            f"{seconds / acoustic:.1f}",
        )


def folded(shape):
    """An overthrust-like earth with Q from about 25 to 200, and its smooth twin."""
    velocity = overthrust(shape)
    earth = qd.Model(velocity, 20.0, q=empirical_q(smoothed(velocity, 2)) * 4 / 14)
    return earth, earth.replace(velocity=smoothed(velocity, 3))


def three_d():
    (earth, smooth), resources = folded((200, 120, 100)), ONE_CORE.replace(memory="4 GB")
    receivers = [[x, y, 20.0] for x in earth.grid.axes[0][::2] for y in earth.grid.axes[1][::2]]
    survey = qd.Survey([[1500.0, 1200.0, 20.0], [2500.0, 1200.0, 20.0]], receivers, qd.ricker(14.0), 1.3, 0.004)
    lossless, lossy = (qd.generate(name, earth, survey, resources=resources).forward() for name in ("acoustic", "gsls"))
    options, deep = {"mute": qd.Mute(2300.0, 0.22), "resources": resources}, np.s_[50:150, 30:90, 50:95]
    images = {"reference": qd.migrate(lossless, smooth, compensate=False, **options).values}
    header("Image", "Correlation", "RMS ratio", "CPU seconds a shot")
    for name, compensate in (("uncompensated", False), ("compensated", True)):
        image, seconds = timed(qd.migrate, lossy, smooth, compensate=compensate, **options)
        images[name], pair = image.values, (image.values[deep], images["reference"][deep])
        row(name, f"{correlation(*pair):.3f}", f"{rms_ratio(*pair):.2f}", f"{seconds / len(survey):.0f}")
    print(f"Peak resident memory of the process: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024e-9:.2f} GB")
    qd.plot.save(qd.plot.images(images, earth.grid.axes, through=(2000, 1200, 1300), clip=97), "compensation_3d.png")


def aperture():
    receivers = [[x, y, 20.0] for x in np.arange(400.0, 1201.0, 40.0) for y in np.arange(400.0, 1201.0, 40.0)]
    survey, numerics = (
        qd.Survey([[800.0, 800.0, 20.0]], receivers, qd.ricker(14.0), 0.7, 0.004),
        qd.Numerics(aperture=100.0),
    )
    header("Model", "Peak of the shot (MB)", "Peak with the stacked image (MB)")
    for shape in ((100, 80, 50), (400, 200, 50)):
        (earth, smooth), marks = folded(shape), []
        data = qd.generate("gsls", earth, survey, numerics=numerics, resources=ONE_CORE).forward()

        def mark(_label, done, _total, marks=marks):
            marks.append(tracemalloc.get_traced_memory()[1])

        tracemalloc.start()
        qd.migrate(data, smooth, numerics=numerics, resources=ONE_CORE.replace(progress=mark))
        row(" × ".join(map(str, shape)), f"{marks[-1] / 1e6:.0f}", f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f}")
        tracemalloc.stop()


if __name__ == "__main__":
    parts = {"expansions": expansions, "methods": methods, "3d": three_d, "aperture": aperture}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
