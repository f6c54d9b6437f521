"""A small earth in which every parameter differs from cell to cell, so that no symmetry can hide a fault."""

import numpy as np

import qdevito as qd
from qdevito.equations import find_equation

ONE_CORE = qd.Resources(workers=1, threads=1)


def rough_model(equation, shape=(27, 22), density=True):
    equation = find_equation(equation)
    velocity, q, rho, own = np.random.default_rng(3).uniform(-1, 1, (4, *shape))
    return qd.Model(
        2000 * (1 + 0.1 * velocity),
        (9.0, 8.0, 7.0)[-len(shape) :],
        q=30 * (1 + 0.3 * q),
        density=2000 * (1 + 0.2 * rho) if density and "rho" in equation.uses else None,
        reference_frequency=31,
        parameters={name: value * (1 + 0.03 * own) for name, value in equation.parameters.items()},
    )


def edge_survey(model, duration=0.22, shots=1, **instruments):
    """Positions between grid points, some within a cell of the edges, and one receiver in the far corner."""
    random, extent = np.random.default_rng(4), np.array([axis[-1] for axis in model.grid.axes])
    receivers = np.vstack([random.uniform(0.1, 0.9, (3, extent.size)), [[0.03] * extent.size, [1] * extent.size]])
    sources = random.uniform(0.1, 0.5, (shots, extent.size))
    return qd.Survey(extent * sources, extent * receivers, qd.ricker(22), duration, 0.004, **instruments)


def rough_operators(equation, shape=(27, 22), *, density=True, survey=None, options=None, **numerics):
    """The model and its operators. `survey` holds arguments of `edge_survey`, and `options` those of `generate`."""
    model, options = rough_model(equation, shape, density), {"resources": ONE_CORE} | (options or {})
    return model, qd.generate(
        equation, model, edge_survey(model, **(survey or {})), numerics=qd.Numerics(**numerics), **options
    )
