import flat_reflector as flat
import numpy as np
import oracles
import pytest
from flat_reflector import SURVEY, migrate, misfit, reference, scores

import qdevito as qd

SMOOTH = flat.SMOOTH.replace(reference_frequency=20.0)


@pytest.fixture(scope="module")
def lossy():
    return flat.reflections("sls", SMOOTH)


def test_the_mirror_medium_gains_what_the_solid_loses():
    survey = SURVEY.replace(sources=[[200.0, 350.0]], receivers=[[800.0, 350.0]])
    trace = qd.generate("sls", SMOOTH, survey, form="mirror", resources=flat.ONE_CORE).forward().ravel()
    frequencies = np.fft.rfftfreq(survey.samples, survey.sample_interval)
    band = (frequencies > 8) & (frequencies < 35)
    k = oracles.standard_linear_solid(2100.0, 30.0, 20.0)(2 * np.pi * frequencies[band])
    ideal = np.abs(survey.wavelet.spectrum(frequencies[band]) * oracles.green(k.conj(), 600.0, 2))
    assert np.abs(np.fft.rfft(trace)[band]) * survey.sample_interval == pytest.approx(ideal, rel=0.025)


@pytest.mark.parametrize(
    ("options", "most"),
    [
        ({}, 0.12),
        ({"condition": "source-normalised"}, 0.3),
        ({"condition": "weighted"}, 0.12),
        ({"condition": "weighted", "wavefield": "acceleration"}, 0.15),
    ],
)
def test_it_restores_the_lossless_image(lossy, options, most):
    ideal = reference(**options)
    assert misfit(migrate(lossy, SMOOTH, equation="sls", **options), ideal) < most
    assert misfit(migrate(lossy, SMOOTH, compensate=False, **options), ideal) > 0.5


def test_max_gain_limits_it(lossy):
    """The loss is 8 dB at the peak frequency, so 3 dB bind nearly throughout the band."""
    limited, plain = migrate(lossy, SMOOTH, equation="sls", max_gain=3), migrate(lossy, SMOOTH, compensate=False)
    assert 20 * np.log10(scores(limited, plain)[2]) == pytest.approx(3, abs=0.4)


@pytest.mark.parametrize(("gain_limit", "largest", "most"), [("event", 1.3, 0.8), ("record", 1, 0.97)])
def test_a_record_that_is_too_lossy_for_it_warns_and_stays_bounded(gain_limit, largest, most):
    """Without compensation, the misfit is 0.99."""
    model = SMOOTH.replace(q=6.0)
    data = flat.reflections("sls", model, SURVEY.replace(duration=1.6))
    with pytest.warns(qd.QdevitoWarning, match="too much for an amplifying medium.*'fractional'"):
        image = migrate(data, model, equation="sls", gain_limit=gain_limit)
    assert np.abs(image.values).max() < largest * np.abs(reference()).max()
    assert misfit(image, reference()) < most


@pytest.mark.slow
def test_a_long_record_stops_the_amplifying_medium_and_leaves_the_image_as_it_was(lossy):
    long = migrate(flat.padded(lossy, 3.0), SMOOTH, equation="sls")
    # At 40 Hz this solid's Q is 37.5, which takes 70 dB in 2.4 s. The wavelet is centred on 0.075 s.
    assert long.settings["amplifies_until"].value == pytest.approx(2.475, rel=0.02)
    assert misfit(long, migrate(lossy, SMOOTH, equation="sls")) < 0.02


@pytest.mark.parametrize("scale", [1e-15, 1e15])
def test_the_unit_of_the_data_does_not_matter(lossy, scale):
    scaled = qd.Data(SURVEY, [traces * np.float32(scale) for traces in lossy.traces])
    ours, usual = (migrate(each, SMOOTH, equation="sls").values for each in (scaled, lossy))
    assert misfit(ours / scale, usual) < 1e-3
