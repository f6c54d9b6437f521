"""The job file keeps up with the Python API."""

import inspect

import pytest

from qdevito import io, seismic
from qdevito.imaging.lsrtm.options import LsrtmOptions
from qdevito.imaging.migration import migrate
from qdevito.imaging.one_way.options import OneWayOptions
from qdevito.imaging.rtm.options import RtmOptions
from qdevito.inversion import invert, measure_attenuation
from qdevito.jobs.keys import find
from qdevito.jobs.schema.invert import MEASURE_KEYS
from qdevito.parallel import Resources
from qdevito.processing import PickedMute
from qdevito.runtime import Explicit, Numerics, Tukey

FROM_OTHER_TABLES = {"data", "model", "equation", "free_surface", "numerics", "resources"}


def keys(path):
    return set(find(path.split("."))[1].model_fields)


def arguments(*functions):
    return {name for function in functions for name in inspect.signature(function).parameters} - FROM_OTHER_TABLES


@pytest.mark.parametrize(
    ("path", "function", "only_in_job", "only_in_python"),
    [
        ("model", io.read_model, set(), set()),
        ("model.q", io.GridFile, {"file"}, {"path"}),
        ("survey.headers", io.Headers, set(), set()),
        ("survey.frame", seismic.Frame, set(), set()),
        ("survey", seismic.Survey, {"spread", "data", "headers", "frame", "outside"}, set()),
        ("numerics", Numerics, set(), set()),
        ("migrate.mute", seismic.Mute, set(), set()),
        ("process", seismic.process, {"wavelet"}, set()),
        ("process.bins", seismic.Bins, set(), set()),
        ("process.prediction", seismic.Prediction, set(), set()),
        ("process.top_mute", PickedMute, {"file"}, set()),
        ("process.wavelet", seismic.estimate_wavelet, set(), set()),
        ("run", Resources, set(), {"client", "progress"}),
    ],
)
def test_a_table_has_the_arguments_of_its_function(path, function, only_in_job, only_in_python):
    assert keys(path) - only_in_job == arguments(function) - only_in_python


def test_migrate_has_the_options_of_every_method():
    wanted = arguments(migrate, RtmOptions, LsrtmOptions, OneWayOptions) - {"callback"}
    assert keys("migrate") - {"gathers", "attenuation_map"} == wanted
    assert keys("migrate.stabiliser") - {"type"} == arguments(Tukey, Explicit)


def test_invert_has_every_option():
    assert keys("invert") - {"reference_q"} == arguments(invert) - {"method", "mute", "receiver_weights", "callback"}
    assert set(MEASURE_KEYS) - {"reference_q"} == arguments(measure_attenuation) - {
        "method",
        "mute",
        "receiver_weights",
    }
