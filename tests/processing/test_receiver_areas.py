"""Each receiver's part of the spread, against geometry that can be worked out by hand."""

import numpy as np
import pytest

import qdevito as qd
from qdevito.processing.receiver_areas import receiver_areas


def areas(receivers, dead=()):
    """On cells of 5 m, for waves 100 m long."""
    receivers = np.array(receivers, float)
    traces = np.tile([0.0, 1.0], (len(receivers), 1))
    traces[list(dead)] = 3.0
    model = qd.Model(2000.0, 5.0, shape=(4,) * receivers.shape[1])
    return receiver_areas(qd.Gather(traces, receivers[0], receivers, np.arange(2)), model, 20.0)


def line(x):
    return [[each, 10] for each in x]


def lattice(x, y):
    return np.array([[a, b, 10] for a in x for b in y], float)


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        ([0, 10, 20, 30, 50, 70, 90], [10, 10, 10, 15, 20, 20, 20]),
        ([30, 0, 20, 10], [10] * 4),
        ([0, 10, 10, 20], [10, 5, 5, 10]),
        ([0, 10, 20, 30, 300, 310, 320], [10] * 7),
        ([0, 10, 20, 30, 40, 2000], [10] * 6),
        ([0, 200, 400, 800, 1000], [200, 200, 300, 300, 200]),
        ([7], [5]),
    ],
    ids=["two intervals", "unsorted", "shared station", "gap", "stray", "sparse", "lone"],
)
def test_lengths_along_a_line(x, expected):
    np.testing.assert_allclose(areas(line(x)), expected)


def test_a_dead_trace_is_a_missing_one():
    x, dead = np.arange(0, 400, 10), [0, 7, *range(15, 30)]
    np.testing.assert_array_equal(np.delete(areas(line(x), dead), dead), areas(line(np.delete(x, dead))))
    assert not areas(line(x), dead)[dead].any()
    assert not areas(line(x), range(40)).any()


def test_a_well_beneath_a_line_keeps_its_own_spacing():
    found = areas(line(range(0, 401, 20)) + [[200, z] for z in range(100, 300, 8)])
    np.testing.assert_allclose(found, [20] * 21 + [8] * 25)


def test_a_crooked_line_in_3d_is_one_cell_wide():
    angles = np.linspace(0, 1.5, 76)
    arc = np.column_stack([500 * np.sin(angles), 500 * np.cos(angles), 0 * angles])
    np.testing.assert_allclose(areas(arc), 10 * 5, rtol=1e-4)


@pytest.mark.parametrize(("lines", "apart"), [(12, 25), (5, 200), (2, 100)])
@pytest.mark.parametrize("azimuth", [0, 0.6])
def test_a_lattice_gives_every_receiver_its_cell(lines, apart, azimuth):
    turn = np.array([[np.cos(azimuth), np.sin(azimuth), 0], [-np.sin(azimuth), np.cos(azimuth), 0], [0, 0, 1]])
    np.testing.assert_allclose(areas(lattice(25 * np.arange(40), apart * np.arange(lines)) @ turn), 25 * apart)


def test_a_hole_and_a_change_of_interval_in_a_patch_alter_nothing_elsewhere():
    patch = lattice([*range(0, 400, 20), *range(400, 801, 40)], range(0, 401, 20))
    patch = patch[np.abs(patch[:, :2] - 200).max(axis=1) > 90]
    found, x, from_hole = areas(patch), patch[:, 0], np.abs(patch[:, :2] - 200).max(axis=1)
    np.testing.assert_allclose(found[(x < 400) & (from_hole > 100)], 400)
    np.testing.assert_allclose(found[x > 400], 800)
    assert found[from_hole == 100].max() < 2 * 400


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_scattered_receivers_integrate_a_smooth_field(ndim, seed):
    """They crowd towards one corner, so that equal weights are far off."""
    random = np.random.default_rng(seed)
    points = 600 * random.uniform(size=(40**ndim // 10, ndim - 1)) ** 2
    field = np.exp(-np.sum(((points - 330) / 90) ** 2, axis=1))
    found = areas(np.column_stack([points, 0 * field]))
    assert found @ field == pytest.approx((90 * np.sqrt(np.pi)) ** (ndim - 1), rel=0.005)
