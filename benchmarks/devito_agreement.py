"""Exported forward, Born and adjoint operators against the runtime's, and their dot test, in rough random rock.

python benchmarks/devito_agreement.py                       SLS in 2D and 3D, in both precisions: some minutes
python benchmarks/devito_agreement.py --equation gsls --dimensions 2 --density
"""

import argparse
from itertools import product

import numpy as np
from devito import configuration

import qdevito as qd


def difference(values, reference):
    return np.linalg.norm(values.ravel() - reference.ravel()) / np.linalg.norm(reference)


def compare(options, ndim, precision):
    rng, shape = np.random.default_rng(options.seed), {2: (60, 44), 3: (24, 20, 18)}[ndim]
    density = 1800 + 300 * rng.random(shape) if options.density else None
    model = qd.Model(2000 + 300 * rng.random(shape), 10, q=25 + 25 * rng.random(shape), density=density)
    source, *receivers = 10 * (np.array(shape) - 1) * rng.uniform(0.05, 0.95, (7, ndim))
    survey = qd.Survey([source], receivers, qd.ricker(15), 0.5, 0.004)
    numerics = qd.Numerics(options.space_order, boundary_width=10, precision=precision)
    ours = qd.generate(options.equation, model, survey, free_surface=True, numerics=numerics)
    change, traces = rng.standard_normal(shape), rng.standard_normal((len(receivers), survey.samples))

    scattered, image = ours.to_devito(kind="born").run(change).traces, ours.to_devito(kind="adjoint").run(traces)
    figures = {
        "forward": difference(ours.to_devito().run().traces, ours.forward().ravel()),
        "Born": difference(scattered, ours.born() @ change.ravel()),
        "adjoint": difference(image, ours.born().H @ traces.ravel()),
        "dot test": abs(np.vdot(scattered, traces) / np.vdot(change, image) - 1),
    }
    print(f"{ndim}D {precision}:", ", ".join(f"{name} {figure:.1e}" for name, figure in figures.items()), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--equation", default="sls")
    parser.add_argument("--dimensions", type=int, nargs="+", default=[2, 3], choices=(2, 3))
    parser.add_argument("--precision", nargs="+", default=["float32", "float64"])
    parser.add_argument("--space-order", type=int, default=8)
    parser.add_argument("--density", action="store_true", help="let the density vary too")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    configuration["log-level"] = "ERROR"
    for ndim, precision in product(options.dimensions, options.precision):
        compare(options, ndim, precision)


if __name__ == "__main__":
    main()
