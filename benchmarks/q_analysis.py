"""The cost of one-way migration and of Q analysis, on a model of 301 × 121 cells with 29 shots.

    python benchmarks/q_analysis.py [--only ratios|inversion|memory] [--cores 2] [--iterations 15]

ratios: CPU time on one core of a migration against its bare FFTs, and of a gradient against a migration; 50 s.
inversion: wall time and peak memory of an inversion; about 80 s on two cores.
memory: the peak that one gradient allocates, with 16, 64 and 256 shots on a coarser grid; 10 s.
"""

import argparse
import resource
import time
import tracemalloc

import numpy as np

import qdevito as qd
from qdevito import fft
from qdevito.imaging.engine import Imaging, Scope
from qdevito.imaging.engines import open_engine
from qdevito.imaging.gathers.angles import max_offset_cells
from qdevito.oneway.step import Stepper

ONE_CORE = qd.Resources(workers=1, threads=1)


def case(step=10.0, shots=29):
    """A Q = 20 body above three reflectors."""
    x, z = np.meshgrid(np.arange(0, 3001, step), np.arange(0, 1201, step), indexing="ij")
    body = np.exp(-(((x - 1800) / 250) ** 2 + ((z - 350) / 110) ** 2) / 2)
    model = qd.Model(2000.0 + 200 * np.digitize(z, [700, 880, 1060]), step, q=1 / (0.001 + 0.049 * body))
    sources, receivers = ([[each, step] for each in line] for line in (np.linspace(100, 2900, shots), x[:, 0]))
    return model, qd.Survey(sources, receivers, qd.ricker(200 / step), 1.6, step / 2500)


def noise(survey):
    """Costs do not depend on the data. Every shot shares one gather, as if they were read from a file."""
    gather = np.random.default_rng(0).standard_normal((len(survey.receivers[0]), survey.samples), np.float32)
    return qd.Data(survey, [gather] * len(survey))


def cpu(call, *arguments, repeats=2):
    def once():
        start = time.process_time()
        call(*arguments)
        return time.process_time() - start

    return min(once() for _ in range(repeats))


def transform_seconds(size, rows):
    """The time of one planned transform, in a batch of `rows`."""
    source, target = (fft.aligned_zeros((rows, size), np.complex64) for _ in range(2))
    transform = fft.plan(source, target, [1], inverse=False, backend="fftw", threads=1)
    return cpu(lambda: [transform() for _ in range(1000)], repeats=5) / 1000 / rows


def bare_transforms(scheme, model):
    """As many transforms as a migration makes, in batches of whichever size is fastest."""
    seconds = 0.0
    for part in scheme.parts():
        batch = (2 * len(part.shots), part.blocks.shape[1])
        count = Stepper(scheme, part.window, model, "compensate", batch).transforms * batch[0] * part.blocks.size
        seconds += count * min(transform_seconds(part.window.points, rows) for rows in (4, 8, 16, 32, 64))
    return seconds


def ratios(options):
    model, survey = case()
    x = model.grid.axes[0][:, None]
    print("| Velocity | Migration | Over its bare FFTs | Gradient over migration | The same, with offset gathers |")
    print("|---|---|---|---|---|")
    for name, factor in (("Flat layers", 1.0), ("Varying by 30 % sideways", 1 + x / 10_000)):
        medium = model.replace(velocity=model.velocity * factor)
        engine = open_engine(Imaging(noise(survey)), medium, Scope((0.0, 0.1)), ONE_CORE)
        images, gradients = [], []
        for offset_cells in (0, max_offset_cells(medium, survey, None)):
            images.append(cpu(engine.image, medium, offset_cells))
            gradients.append(
                cpu(engine.adjoint, medium, "1/q", np.ones((2 * offset_cells + 1, *model.grid.shape)), repeats=1)
            )
        over = [images[0] / bare_transforms(engine.scheme, medium), *np.divide(gradients, images)]
        print(f"| {name} | {images[0]:.2f} s |", *(f"{ratio:.2f} |" for ratio in over), flush=True)


def inversion(options):
    model, survey = case()
    resources = qd.Resources(workers=options.cores, threads=1)
    data = qd.generate("gsls", model, survey, resources=resources).forward()
    settings = {"iterations": options.iterations, "tolerance": 0, "mute": qd.Mute(2000, 0.16), "resources": resources}
    start, used = time.perf_counter(), time.process_time()
    result = qd.invert(data, model.replace(q=1000.0), reference_x=700, **settings)
    wall, used = time.perf_counter() - start, time.process_time() - used
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(
        f"{len(result.objective) - 1} iterations on {options.cores} cores: {wall:.0f} s ({used:.0f} s of CPU), ", end=""
    )
    print(f"{peak:.2f} GB; the objective falls by {1 - result.objective[-1] / result.objective[0]:.0%}", flush=True)


def memory(options):
    for shots in (16, 64, 256):
        model, survey = case(25.0, shots)
        engine = open_engine(Imaging(noise(survey)), model, Scope((0.0, 0.1)), ONE_CORE)
        tracemalloc.start()
        engine.adjoint(model, "1/q", np.ones((21, *model.grid.shape)))
        print(f"A gradient of {shots} shots: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB", flush=True)
        tracemalloc.stop()


def main():
    parts = {part.__name__: part for part in (inversion, ratios, memory)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--iterations", type=int, default=15)
    options = parser.parse_args()
    for name, part in parts.items():
        if options.only in (None, name):
            part(options)


if __name__ == "__main__":
    main()
