"""One small experiment that the tests of migration share: a flat reflector beneath uniform rock."""

from functools import cache

import numpy as np

import qdevito as qd

ONE_CORE = qd.Resources(workers=1, threads=1)
#: Around the reflector, which lies between the rows 49 and 50.
WINDOW = np.s_[35:65, 35:65]
#: Waves at 20 Hz are 4.5 % slower than this velocity says.
SMOOTH = qd.Model(2100.0, 10.0, q=30.0, shape=(100, 70), reference_frequency=1500.0)
SURVEY = qd.Survey([[500.0, 20.0]], [[x, 20.0] for x in np.arange(0.0, 991.0, 10.0)], qd.ricker(20.0), 0.8, 0.002)
COEFFICIENT = 300 / 4500


def reflections(equation, smooth=SMOOTH, survey=SURVEY, **options):
    """The data of the reflector alone."""
    earth = smooth.replace(velocity=smooth.velocity + 300.0 * (smooth.grid.axes[-1] >= 500))
    whole, direct = (
        qd.generate(equation, model, survey, resources=ONE_CORE, **options).forward() for model in (earth, smooth)
    )
    return qd.Data(survey, [a - b for a, b in zip(whole.traces, direct.traces, strict=True)])


@cache
def data(equation="fractional"):
    return reflections(equation)


def migrate(data, model=SMOOTH, **options):
    return qd.migrate(data, model, **{"resources": ONE_CORE} | options)


@cache
def reference(**options):
    return migrate(data("acoustic"), compensate=False, **options).values


def scores(image, reference, window=WINDOW):
    """The misfit, the correlation and the ratio of RMS."""
    ours, theirs = (np.asarray(each, np.float64)[window].ravel() for each in (image, reference))
    size, reference_size = np.linalg.norm(ours), np.linalg.norm(theirs)
    return (
        np.linalg.norm(ours - theirs) / reference_size,
        ours @ theirs / (size * reference_size),
        size / reference_size,
    )


def misfit(image, reference, window=WINDOW):
    return scores(image, reference, window)[0]


def padded(data, duration):
    """`data` in a record that goes on in silence until `duration` (s)."""
    survey = data.survey.replace(duration=duration)
    return qd.Data(survey, [np.pad(t, [(0, 0), (0, survey.samples - t.shape[1])]) for t in data.traces])


def with_noise(data, decibels, weights=lambda gather: 1):
    """`data` with white noise that far below their RMS, taken under the `weights`."""
    level = np.sqrt(np.mean([(gather.traces * weights(gather)) ** 2 for gather in data])) * 10 ** (-decibels / 20)
    random = np.random.default_rng(0)
    return qd.Data(
        data.survey, [t + np.float32(level) * random.standard_normal(t.shape, np.float32) for t in data.traces]
    )
