import numpy as np
import pytest
from flat_reflector import ONE_CORE

import qdevito as qd
from qdevito.runtime.stabilisers import GrowthModel

Q, SPEED, PEAK, PATH = 30.0, 2400.0, 20.0, 600.0
MODEL = qd.Model(SPEED, 10.0, q=Q, shape=(100, 40))
SURVEY = qd.Survey([[100.0, 200.0]], [[200.0, 200.0], [200.0 + PATH, 200.0]], qd.ricker(PEAK), 0.7, 0.002)
FREQUENCIES = np.fft.rfftfreq(SURVEY.samples, SURVEY.sample_interval)
BAND = (FREQUENCIES > 8) & (FREQUENCIES < 42)
F = FREQUENCIES[BAND]
# Dispersion lowers the wavenumber of a frequency by this factor.
K = (F / PEAK) ** (-np.arctan(1 / Q) / np.pi)


def transfer(form, stabiliser=None):
    """From the near receiver to the far one, in the band."""
    # Near its CFL limit the step itself takes a tenth off the damping at the top of the band.
    options = {"stabiliser": stabiliser, "numerics": qd.Numerics(time_step=0.0008), "resources": ONE_CORE}
    data = qd.generate("fractional", MODEL, SURVEY, form=form, **options).forward()
    near, far = np.fft.rfft(data.traces[0])[:, BAND]
    return far / near


@pytest.fixture(scope="module")
def lossless():
    return transfer("lossless")


def tukey(f, cutoff, taper):
    return np.cos(np.pi / 2 * np.clip((f / cutoff - 1) / taper + 1, 0, 1)) ** 2


@pytest.mark.parametrize(
    ("stabiliser", "fraction"),
    [
        (qd.Tukey(120.0), 1),
        (qd.Tukey(45.0, 0.7), tukey(F, 45.0, 0.7)),
        (qd.Tukey(45.0, 0.7, on="loss"), tukey(F, 45.0, 0.7)),
        (qd.Filter(lambda k: np.exp(-((k / 0.08) ** 2))), np.exp(-((2 * np.pi * F / SPEED / 0.08) ** 2))),
        *((qd.Explicit(42.0, order=order), 1 - (F / 42) ** (order - 1) * K**order) for order in (2, 6, 8)),
        (qd.Explicit(60.0, strength=2.0), 1 - 4 * (F / 60) ** 5 * K**6),
    ],
)
def test_a_wave_gains_the_fraction_that_its_stabiliser_leaves(stabiliser, fraction, lossless):
    nepers = np.log(np.abs(transfer("compensating", stabiliser) / lossless))
    assert nepers == pytest.approx(fraction * np.pi * F * PATH / (SPEED * Q), abs=0.07)


def test_a_filter_on_the_loss_alone_leaves_the_dispersion_above_it(lossless):
    both, loss = (transfer("compensating", qd.Tukey(25.0, 0.8, on)) for on in ("both", "loss"))
    dispersed, above = transfer("dispersion-only"), F > 32
    assert np.abs(np.angle(dispersed / lossless))[above].min() > 0.2
    assert np.abs(np.angle(both / lossless))[above].max() < 0.04
    assert np.abs(np.angle(loss / dispersed))[above].max() < 0.04


def test_explicit_damping_is_never_stiff():
    """At the grid's shortest wave this rate is millions of times what an explicit step could take."""
    assert np.abs(transfer("compensating", qd.Explicit(20.0, strength=10.0, order=8))).max() < 1


@pytest.mark.parametrize(("order", "sigma"), [(2, 109.1789), (6, 11208.28)])
def test_sigma_has_its_check_value(order, sigma):
    growth_model = GrowthModel(np.array([2000.0]), lambda _: np.array([10.77552]))
    assert qd.Explicit(100.0, order=order).sigma(growth_model) == pytest.approx(sigma, rel=1e-6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: qd.Tukey(0.12), "kHz"),
        (lambda: qd.Tukey(100.0, 0.0), "taper"),
        (lambda: qd.Tukey(100.0, on="dispersion"), "both, loss"),
        (lambda: qd.Explicit(100.0, strength=-1), "strength"),
        (lambda: qd.Explicit(100.0, order=1), "order"),
        (lambda: qd.Filter(lambda k: 1.0), "as many finite"),
        (lambda: transfer("compensating"), "give a stabiliser"),
        (lambda: transfer("compensating", qd.Tukey()), "no cutoff"),
        (lambda: transfer("compensating", qd.Explicit()), "no frequency"),
    ],
)
def test_bad_stabilisers_are_refused(make, message):
    with pytest.raises(qd.InputError, match=message):
        make()
