"""Resume folders of version 1. A change that fails these tests needs a migration, and not a new expectation."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

import qdevito as qd
from qdevito.parallel import Key, resume, version_1
from qdevito.parallel.digests import digest

MODEL = qd.Model(np.full((30, 20), 2000.0), 10, q=32)
WAVELET = qd.Wavelet(np.array([0, -1, -4, -2, 10, 18, 10, -2, -4, -1, 0.0]), 0.008)
SURVEY = qd.Survey([[50, 20]], [[100, 20], [200, 20]], WAVELET, 0.3, 0.004)
DATA = qd.Data(SURVEY, [np.arange(152.0).reshape(2, 76) % 7 - 3])
GAS = {"rock_physics": qd.RockPhysics(1.2, 1.0, 1e-8), "gas_zone": np.ones((30, 20)), "window": 150}
CALLS = {
    "explicit": partial(qd.migrate, stabiliser=qd.Explicit(50, order=2), numerics=qd.Numerics(boundary_width=20)),
    "amplifying medium": partial(qd.migrate, equation="sls", max_gain=20, wavefield="acceleration"),
    "one-way gathers": partial(qd.offset_gathers, max_offset=20, free_surface=True),
    "two-way gathers": partial(qd.offset_gathers, max_offset=20, method="rtm", equation="fractional"),
    "attenuation": partial(
        qd.measure_attenuation, reference_x=100, window=150, numerics=qd.Numerics(precision="float64")
    ),
    "q": partial(qd.invert, reference_x=100, damping=0.03, smoothing=[20, 10], mute=qd.Mute(2000, 0.01), **GAS),
    "both": partial(qd.invert, reference_x=100, window=150, target="both", cycles=2, iterations=3, method="rtm"),
}
# Under which release 0.1.0 kept the first work of each call.
NAMES = {
    "explicit": "tasks-1ab84886218ca3f9dd3a6f7a4281bbca",
    "amplifying medium": "tasks-e13511c056f3e6f6ff8a24333544f3b2",
    "one-way gathers": "tasks-de5a0928768a6c0b0f7ba4850f706f3f",
    "two-way gathers": "tasks-6e28d96461dba1311cd2895aeabbb20a",
    "attenuation": "tasks-4912c155f4c75b0997f4a7bd85c8f108",
    "q": "state-4a3b9ad04bca6c24bb9e84dc552793df.npz",
    "both": "state-2e3e75cd1ce77380199a411e3ed46221.npz",
}
OLD = "tasks-" + 32 * "a"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("call", CALLS)
def test_the_work_of_a_python_call_is_taken_over(tmp_path, call):
    def stop(*_):
        raise KeyboardInterrupt

    old = tmp_path / NAMES[call]
    if old.suffix:
        old.touch()
    else:
        old.mkdir()
    with pytest.raises(KeyboardInterrupt):
        CALLS[call](DATA, MODEL, resources=qd.Resources(1, 1, resume=tmp_path, progress=stop))
    assert not old.exists()
    assert (tmp_path / "begun-by-version-1.json").exists()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("wavelet", "name"),
    [
        (None, "tasks-3e1963e5611a9000053dff857628108f"),
        (qd.Wavelet(WAVELET.samples * 2.0**-40, 0.008), "tasks-6da20f9eece2f5c2229240e4242ded2e"),
        (qd.Wavelet([5, 3, *WAVELET.samples * 2.0**-40], 0.008, -0.016), "tasks-6da20f9eece2f5c2229240e4242ded2e"),
    ],
    ids=["a spike for none", "in its own unit", "cut off at time zero"],
)
def test_the_wavelet_is_the_one_that_the_release_fired(tmp_path, wavelet, name):
    (tmp_path / name).mkdir()
    data = qd.Data(SURVEY.replace(wavelet=wavelet), DATA.traces)
    image = qd.migrate(data, MODEL, method="one-way", resources=qd.Resources(1, 1, resume=tmp_path))
    assert not (tmp_path / name).exists()
    assert not image.settings.keys() & {"wavelet", "amplitude_unit"}


@dataclass(frozen=True)
class LaterNumerics(qd.Numerics):
    later_weights: str | None = None


@pytest.mark.parametrize(
    ("options", "taken"),
    [
        ({"later_limit": "rate", "later_unused": None}, True),
        ({"later_limit": "window"}, False),
        ({"later_limit": None}, False),
        ({"later_unused": 3}, False),
        ({"numerics": LaterNumerics(boundary_width=20, later_weights="taylor")}, True),
        ({"numerics": LaterNumerics(boundary_width=20, later_weights="minimax")}, False),
        ({"numerics": LaterNumerics(later_weights="taylor")}, False),
    ],
)
def test_work_is_taken_over_only_if_later_options_are_as_the_release_had_them(tmp_path, monkeypatch, options, taken):
    monkeypatch.setitem(version_1.RELEASE_DEFAULTS, "rtm", {"later_limit": "rate"})
    monkeypatch.setitem(version_1.RELEASE_DEFAULTS, "numerics", {"boundary_width": 20, "later_weights": "taylor"})
    (tmp_path / OLD).mkdir()
    key = Key("work", options=options, old_names=lambda: [OLD])
    assert version_1.adopt(tmp_path, key) == key.tasks_path(tmp_path).exists() == taken


def test_a_renamed_or_a_new_field_changes_no_old_name_until_it_is_used():
    @dataclass
    class Mute:
        __module__ = "qdevito.elsewhere"
        speed: float
        start: float = 0.5
        ramp: float = 0.04
        inner: float = 0.0

    old, same, other = (
        digest(mute, version_1._as_released) for mute in (qd.Mute(2000, 0.5), Mute(2000), Mute(2000, inner=1.0))
    )
    assert old == same != other


def test_a_stored_shot_is_read(tmp_path):
    np.savez(tmp_path / "3.npz", _format=1, terms=2, shape0=[4], bounds0=[[1, 3, 1]], values0=[5.0, 6.0], values1=7.0)
    np.savez(tmp_path / "sum.npz", _format=1, terms=1, values0=[1.0, 2.0], indices=[0, 2])
    store = resume.Store(tmp_path)
    (patch, number), (summed, (total,)) = store.load(3), store.load_sum()
    assert (patch.shape, patch.slices, patch.values.tolist(), number) == ((4,), (slice(1, 3, 1),), [5, 6], 7)
    assert (summed, total.tolist()) == ({0, 2}, [1, 2])
