"""The paper's parameters in qdevito's terms."""

import numpy as np

import qdevito as qd


def solid(relaxed_velocity, spacing, q, frequency, **more):
    """The paper gives the velocity at zero frequency; a model takes that at its reference frequency."""
    factor = np.sqrt(np.sqrt(1 + 1 / q**2) + 1 / q) / np.cos(np.arctan(1 / q) / 2)
    return qd.Model(relaxed_velocity * factor, spacing, q=q, reference_frequency=frequency, **more)
