"""The Marmousi model on a chosen grid, for the publications that give it a Q."""

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

import qdevito as qd


def marmousi(shape, left=0.0, right=9200.0):
    """The velocity from x = `left` to `right` (m) and over the whole 3 km of depth, on a grid of that `shape`."""
    original = qd.io.public_model("marmousi")
    lines = [np.linspace(left / 12.5, right / 12.5, shape[0]), np.linspace(0, 749, shape[1])]
    slowness = gaussian_filter(1 / original.velocity, [0.4 * (line[1] - line[0]) for line in lines])
    return 1 / map_coordinates(slowness, np.meshgrid(*lines, indexing="ij"), order=1, mode="nearest")


def smoothed(velocity, cells):
    return 1 / gaussian_filter(1 / velocity, cells, mode="nearest")


def empirical_q(velocity):
    """Q = 14 v^2.2, with v in km/s: 34 at 1500 m/s, and 596 at 5500 m/s."""
    return 14 * (velocity / 1000) ** 2.2
