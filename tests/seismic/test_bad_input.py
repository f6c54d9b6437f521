import numpy as np
import pytest

from qdevito import Data, Grid, InputError, Model, Mute, Survey, Wavelet, ricker

VELOCITY = np.full((6, 5), 2000.0)
SURVEY = {"sources": [10, 5], "receivers": [[0, 5], [20, 5]], "wavelet": ricker(20)}
SURVEY |= {"duration": 0.1, "sample_interval": 0.002}


def with_cell(value):
    values = VELOCITY.copy()
    values[3, 2] = value
    return values


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"velocity": with_cell(np.nan)}, r"velocity is nan at index \(3, 2\)"),
        ({"velocity": with_cell(0)}, "velocity is 0"),
        ({"velocity": with_cell(np.inf)}, "velocity is inf"),
        ({"velocity": VELOCITY / 1000}, "km/s"),
        ({"velocity": VELOCITY * 1j}, "real numbers"),
        ({"velocity": 2000}, "give shape"),
        ({"velocity": VELOCITY[0]}, r"shape = \(5,\)"),
        ({"q": with_cell(-3)}, "Q must be positive"),
        ({"q": np.nan}, "Q must be positive"),
        ({"q": 0.02}, "1/Q"),
        ({"q": VELOCITY.T}, r"velocity is \(6, 5\), q is \(5, 6\)"),
        ({"shape": (5, 6)}, "differ in shape"),
        ({"density": 2.2}, "g/cm³"),
        ({"parameters": {"y": np.nan}}, "y is nan"),
        ({"spacing": -10}, "positive distances"),
        ({"spacing": (10, 10, 10)}, "give 2 finite numbers"),
        ({"origin": (0, np.inf)}, "origin"),
        ({"reference_frequency": 0.015}, "kHz"),
        ({"reference_frequency": -1}, "positive frequency"),
    ],
)
def test_model(options, message):
    with pytest.raises(InputError, match=message):
        Model(**{"velocity": VELOCITY, "spacing": 10} | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sources": [[1, 2], [3]]}, "sources must be a list of points"),
        ({"sources": [1, 2, 3, 4]}, "sources have shape"),
        ({"sources": [1, 2, 3]}, "every receiver needs as many"),
        ({"receivers": []}, "receivers have shape"),
        ({"receivers": [[0, 5], [np.nan, 5]]}, "point 1"),
        ({"receivers": [[[0, 5]], [[0, 5]]]}, "2 spreads for 1 sources"),
        ({"sample_interval": 2}, "looks like ms"),
        ({"sample_interval": 0.03}, "more finely"),
        ({"sample_interval": 0}, "positive time"),
        ({"duration": 2400}, "looks like ms"),
        ({"duration": np.nan}, "duration = nan"),
        ({"start_time": 0.2}, "after the start"),
        ({"source_type": "presure"}, "Did you mean 'pressure'"),
        ({"receiver_type": "velocity_y"}, "no y axis"),
    ],
)
def test_survey(options, message):
    with pytest.raises(InputError, match=message):
        Survey(**SURVEY | options)


def test_positions_outside_the_model_show_both_extents():
    Survey(**SURVEY).require_inside(Grid((3, 2), (10, 5), (0, 0)))
    with pytest.raises(InputError, match=r"receivers.*x = 0 to 20 m.*model spans x = 0 to 10 m"):
        Survey(**SURVEY).require_inside(Grid((2, 2), (10, 5), (0, 0)))
    with pytest.raises(InputError, match="model is 3D"):
        Survey(**SURVEY).require_inside(Grid((3, 3, 3), (10, 10, 10), (0, 0, 0)))


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (ricker, (0,), "positive frequency"),
        (ricker, (0.015,), "kHz"),
        (ricker, (15, 100), "looks like ms"),
        (ricker, (15, -0.1), "not negative"),
        (Wavelet, ([0, 0], 0.002), "all zero"),
        (Wavelet, ([1, np.nan], 0.002), "NaN"),
        (Wavelet, ([[1, 2]], 0.002), "one row"),
        (Wavelet, ([1, 2], 0), "sample_interval"),
        (Mute, (1.5,), "km/s"),
        (Mute, (1500, 250), "looks like ms"),
        (Mute, (-1500,), "positive velocity"),
        (Mute, (1500, 0.1, -1), "taper"),
    ],
)
def test_wavelets_and_mutes(make, arguments, message):
    with pytest.raises(InputError, match=message):
        make(*arguments)


def test_data():
    survey, traces = Survey(**SURVEY), np.zeros((2, 51))
    with pytest.raises(InputError, match="2 gathers"):
        Data(survey, [traces, traces])
    with pytest.raises(InputError, match=r"needs \(2, 51\)"):
        Data(survey, [traces.T])[0]
    with pytest.raises(InputError, match="has 101 samples"):
        Data.from_vector(survey, np.zeros(101))
    traces[1, 7] = np.nan
    with pytest.raises(InputError, match="Trace 1 of shot 0"):
        Data(survey, [traces])[0]
