"""Default settings on the public models, with data from another law of attenuation than the one that migrates them."""

from functools import cache

import numpy as np
import pytest
from flat_reflector import ONE_CORE, migrate, scores, with_noise
from scipy.ndimage import gaussian_filter, laplace

import qdevito as qd

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("public_data")]
MUTE = qd.Mute(1500.0, 0.25)


@cache
def experiment(name):
    """The lossy data, the smooth model, the lossless image and the deep window."""
    earth = qd.io.public_model(name)
    if name == "gas_chimney":
        smooth, window = qd.io.public_model(name, smooth=True), np.s_[155:276, 80:151]
        sources, duration = 925 + 625.0 * np.arange(6), 2.4
    else:
        velocity = 1 / gaussian_filter(1 / earth.velocity, (0, 1.2))[250:600, ::3]
        smoothed = 1 / gaussian_filter(1 / velocity, 5, mode="nearest")
        earth = qd.Model(velocity, (12.5, 12.0), q=14 * (smoothed / 1000) ** 2.2)
        smooth, window = earth.replace(velocity=smoothed), np.s_[50:300, 125:235]
        sources, duration = [1000.0, 2200.0, 3400.0], 2.8
    receivers = [[x, 25.0] for x in earth.grid.axes[0]]
    survey = qd.Survey([[x, 25.0] for x in sources], receivers, qd.ricker(15.0, 0.1), duration, 0.002)
    lossless, lossy = (qd.generate(each, earth, survey, resources=ONE_CORE).forward() for each in ("acoustic", "gsls"))
    return lossy, smooth, migrate(lossless, smooth, mute=MUTE, compensate=False).values, window


@pytest.mark.parametrize("name", ["gas_chimney", "marmousi"])
def test_the_deep_image_is_the_lossless_one(name):
    lossy, smooth, reference, window = experiment(name)
    for compensate in (True, False):
        image = migrate(lossy, smooth, mute=MUTE, compensate=compensate).values
        for sharpen in (np.asarray, laplace):
            _, correlation, rms = scores(sharpen(image), sharpen(reference), window)
            print(name, compensate, sharpen.__name__, correlation, rms)
            assert (correlation >= 0.97 and 0.9 <= rms <= 1.1) if compensate else rms < 0.5


@pytest.mark.parametrize("name", ["gas_chimney", "marmousi"])
@pytest.mark.parametrize("flaw", ["noise", 0.7, 1.3])
def test_it_stays_bounded_and_better_than_none(name, flaw):
    lossy, smooth, reference, window = experiment(name)
    if flaw == "noise":
        lossy = with_noise(lossy, 10, lambda gather: MUTE.weights(gather.offsets, gather.times))
    else:
        smooth = smooth.replace(q=flaw * smooth.q)
    ours, none = (
        scores(migrate(lossy, smooth, mute=MUTE, compensate=each), reference, window) for each in (True, False)
    )
    print(name, flaw, ours, none)
    assert ours[0] < none[0] and ours[1] > none[1] and ours[2] < 2
