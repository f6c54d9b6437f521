"""Gaps, dead traces, a change of group interval and the data's unit alter no image beyond where they must."""

from functools import cache

import numpy as np
import pytest
from flat_reflector import ONE_CORE, migrate, misfit

import qdevito as qd

SMOOTH = qd.Model(2000.0, 10.0, shape=(80, 40))
SURVEY = qd.Survey([[400, 20]], [[x, 20] for x in range(0, 800, 10)], qd.ricker(15), 0.6, 0.004)
MUTE = qd.Mute(2000, 0.2)
#: The reflector, where the receivers from 100 to 300 m see it.
LEFT = np.s_[27:34, 20:30]


def gathers(data, **options):
    return qd.offset_gathers(data, SMOOTH, max_offset=10, mute=MUTE, resources=ONE_CORE, **options).values[1]


def image(data, **options):
    return migrate(data, SMOOTH, mute=MUTE, **options).values


METHODS = {
    "one-way": lambda data, **options: image(data, method="one-way", **options),
    "one-way gathers": gathers,
    "rtm": image,
    "weighted rtm": lambda data, **options: image(data, condition="weighted", **options),
    "rtm gathers": lambda data, **options: gathers(data, method="rtm", **options),
    "lsrtm": lambda data, **options: image(data, method="lsrtm", iterations=2, **options),
}
each_method = pytest.mark.parametrize(
    "method", [pytest.param(name, marks=[] if name == "one-way" else [pytest.mark.slow]) for name in METHODS]
)


@cache
def traces():
    earth = SMOOTH.replace(velocity=SMOOTH.velocity + 400 * (SMOOTH.grid.axes[-1] >= 250))
    return qd.generate("acoustic", earth, SURVEY, resources=ONE_CORE).forward()[0].traces


def only(kept):
    return qd.Data(SURVEY.replace(receivers=SURVEY.receivers[0][kept]), [traces()[kept]])


@each_method
def test_a_change_of_group_interval_alters_nothing(method):
    uneven, run = only(np.r_[:40, 40:80:2]), METHODS[method]
    even = run(only(np.r_[:80]))
    assert misfit(run(uneven), even, np.s_[20:60, 20:30]) < 0.02
    assert misfit(run(uneven, receiver_weights="equal"), even, np.s_[20:60, 20:30]) > 0.15


@each_method
def test_dead_traces_are_a_gap_that_alters_nothing_elsewhere(method):
    kept, run = np.r_[:55, 75:80], METHODS[method]
    with_gap, dead = run(only(kept)), qd.Data(SURVEY, [traces() * np.isin(np.arange(80), kept)[:, None]])
    assert misfit(run(dead), with_gap, ...) < 1e-3
    if method == "lsrtm":
        return  # Short of convergence, its amplitudes follow the step lengths, which all the traces decide together.
    # The reflection at x = 300 m came to receivers 350 m from the gap, whose edges still diffract a little onto it.
    ratio = np.abs(with_gap[30, 20:30]).max() / np.abs(run(only(np.r_[:80]))[30, 20:30]).max()
    assert ratio == pytest.approx(1, abs=0.05)


@each_method
@pytest.mark.filterwarnings("ignore:The data hold the waves of the migration model")
def test_the_unit_of_the_data_does_not_matter(method):
    def run(unit, estimated):
        data = qd.Data(SURVEY, [traces() * np.float32(unit)])
        if estimated:
            data = qd.Data(SURVEY.replace(wavelet=qd.estimate_wavelet(data, 2000, 0.2)), data.traces)
        return METHODS[method](data).astype(np.float64)

    assert misfit(run(1e-20, False) * 1e20, run(1, False), ...) < 1e-3
    assert misfit(run(1e20, False) / 1e20, run(1, False), ...) < 1e-3
    tiny = run(1e-20, True)
    assert misfit(run(1e20, True), tiny, ...) < 1e-3
    assert misfit(tiny, run(1, False), LEFT) < 0.05


@pytest.mark.slow
def test_a_tiny_unit_at_megahertz():
    """There the sums over time are far smaller than the image that their Laplacian makes."""
    size = 1e-5
    survey = qd.Survey(SURVEY.sources * size, SURVEY.receivers[0] * size, qd.ricker(15 / size), 0.6 * size, 4e-3 * size)
    data = qd.Data(survey, [traces() * np.float32(1e-20)])
    small = migrate(data, SMOOTH.replace(spacing=10 * size), mute=qd.Mute(2000, 0.2 * size, 0.04 * size)).values
    assert misfit(small.astype(np.float64) * 1e20 / size, image(only(np.r_[:80])), ...) < 1e-3
