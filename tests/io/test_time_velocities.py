"""Velocities in time become a model in depth. The answers are those of layers and gradients in closed form."""

import numpy as np
import pytest

import qdevito as qd
from qdevito.io import GridFile, read_model

DEPTHS = 10.0 * np.arange(150)
#: Three layers, by their velocities and the depths of their bases.
SPEEDS, BASES = np.array([1800.0, 2600.0, 2200.0]), np.array([305.0, 705.0, 1205.0])
TIMES = np.cumsum(2 * np.diff(BASES, prepend=0) / SPEEDS)
RMS = np.sqrt(np.cumsum(SPEEDS**2 * np.diff(TIMES, prepend=0)) / TIMES)
LAYERED = SPEEDS[np.searchsorted(BASES[:-1], DEPTHS)]


@pytest.fixture
def convert(tmp_path):
    def model(text, kind="rms", shape=(21, 150), origin=None, smoothing=0, **keys):
        (path := tmp_path / "picks.csv").write_text(text)
        file = GridFile(path, kind=kind, smoothing=smoothing, **keys)
        return read_model(file, shape=shape, spacing=10, origin=origin).velocity

    return model


def table(heading, *columns, separator=","):
    return "\n".join([heading, *(separator.join(f"{x:.9f}" for x in row) for row in zip(*columns, strict=True))])


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("rms", table("time,velocity", TIMES, RMS)),
        ("rms", table("", TIMES[::-1], RMS[::-1], separator=" ")),
        ("rms", table("Vrms [ft/s];TWT (ms)", RMS / 0.3048, 1000 * TIMES, separator=";").replace(".", ",")),
        ("rms", table("t,vint,vrms", TIMES, SPEEDS, RMS)),
        ("rms", table("", [50] * 3, TIMES, RMS)),
        ("rms", table("time,velocity", [0, *TIMES], [1800, *RMS])),
        ("interval-time", table("t,vint,vrms", TIMES, SPEEDS, RMS)),
        ("interval-time", table("time,velocity", [0, *np.repeat(TIMES[:2], 2)], np.repeat(SPEEDS, 2)[:5])),
    ],
)
def test_picks_give_the_layers_below_the_models_top(convert, kind, text):
    np.testing.assert_allclose(convert(text, kind, origin=(0, -87)), np.tile(LAYERED, (21, 1)), rtol=1e-6)


def test_smoothing_leaves_no_step_and_keeps_the_traveltime(convert):
    velocity = convert(table("time,velocity", TIMES, RMS), smoothing=None)[0].astype(float)
    assert np.abs(np.diff(velocity)).max() < 0.12 * 800
    assert np.sum(1 / velocity) == pytest.approx(np.sum(1 / LAYERED), rel=1e-6)
    np.testing.assert_allclose(velocity[[10, 50, 100]], SPEEDS, rtol=1e-5)


def test_a_pick_at_time_zero_starts_a_gradient(convert):
    # v = a + b t gives z = (a t + b t² / 2) / 2, and so v² = a² + 4 b z.
    expected = np.sqrt(1500**2 + 4 * 750 * DEPTHS)
    rms = np.sqrt((1500**2 + 1500 * 3000 + 3000**2) / 3)
    for kind, last in (("interval-time", 3000), ("rms", rms)):
        np.testing.assert_allclose(convert(f"0,1500\n2,{last}", kind)[0, 1:], expected[1:], rtol=1e-4)


def test_slowness_is_linear_between_locations(convert):
    velocity = convert("x,time,velocity\n150,1,3000\n50,0.4,2000\n50,0.8,2000")
    np.testing.assert_allclose(velocity[[0, 5, 10, 15, 20], 70], [2000, 2000, 2400, 3000, 3000], rtol=1e-6)
    line = convert("x,time,velocity\n150,1,3000\n50,1,2000", shape=(21, 3, 8))
    np.testing.assert_allclose(line[10], 2400, rtol=1e-6)
    patch = convert("x,y,t,v\n0,0,1,2000\n100,0,1,2000\n0,100,1,3000\n100,100,1,3000", shape=(13, 13, 8))
    np.testing.assert_allclose(patch[4, [0, 5, 12], 3], [2000, 2400, 3000], rtol=1e-6)


@pytest.mark.parametrize("kind", ["rms", "interval-time"])
def test_a_grid_in_time(tmp_path, kind):
    # v = a + k z gives v = a exp(k t / 2). Files often hold whole numbers.
    surface, times = np.linspace(1500, 1700, 5)[:, None], 0.002 * np.arange(1, 1201)
    growth = np.sqrt(np.expm1(0.6 * times) / (0.6 * times)) if kind == "rms" else np.exp(0.3 * times)
    np.save(tmp_path / "v.npy", np.round(surface * np.append(1, growth)))
    model = read_model(GridFile(tmp_path / "v.npy", spacing=[50, 0.002], kind=kind), shape=(21, 150), spacing=10)
    expected = np.linspace(1500, 1700, 21)[:, None] + 0.6 * DEPTHS
    np.testing.assert_allclose(model.velocity[9:12, 10:-10], expected[9:12, 10:-10], rtol=3e-3)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("# picks\ntime,velocity\n0.5,2000\n1.0,2500\n1.1,2300", {}, r"line 5: 2300 m/s .* imaginary .* exceed 2383.7"),
        ("x,t,v\n0,1,2000\n90,1,2500\n0,2,2100\n90,1.1,2300", {}, "line 5: .* imaginary"),
        ("time,velocity\n500,2000\n1000,2500", {}, "line 2: time = 500 looks like ms"),
        ("time,velocity\n0.5,2.0\n1,2.5", {}, "line 2: velocity = 2 looks like km/s"),
        ("time,velocity\n-0.1,2000\n1,2500", {}, "line 2: .* negative"),
        ("time,velocity\n0.5,2000\n1,-999.25", {}, "line 3"),
        ("time,velocity\n0.5,2000\n0.5,2100", {}, "line 3: line 2 has another velocity"),
        ("cdp,time,velocity\n1,0.5,2000\n9,0.6,2100", {}, "add a column x"),
        ("depth,velocity\n0,2000\n10,2100", {}, "name them time"),
        ("time,vint\n0.5,2000\n1,2100", {}, "'vint', but kind = 'rms'"),
        ("x,t,v\n500000,1,2000\n501000,1,2100", {}, "the model spans 0 to 200"),
        ("x,y,t,v\n0,0,1,2000\n10,10,1,2100", {}, "model is 2D"),
        ("0.5,2000\n1,2100", {"spacing": 10}, "spacing does not apply"),
        ("0.5,2000\n1,2100", {"shape": None}, "shape and spacing"),
        ("0.5,2000\n1,2100", {"smoothing": -1}, "smoothing = -1"),
    ],
)
def test_doubtful_picks_are_refused(convert, text, keys, message):
    with pytest.raises(qd.InputError, match=message):
        convert(text, **keys)


def test_doubtful_grids_are_refused(tmp_path):
    np.save(path := tmp_path / "v.npy", np.tile(np.where(np.arange(50) < 30, 3000.0, 2000.0), (4, 1)))
    for spacing, message in (([10, 0.02], r"at 0.6 s, .* imaginary"), ([10, 20], "in m and s"), (None, "spacing")):
        with pytest.raises(qd.InputError, match=message):
            read_model(GridFile(path, spacing=spacing, kind="rms"), shape=(4, 20), spacing=10)
    with pytest.raises(qd.InputError, match="only to a model's velocity"):
        read_model(2000, q=GridFile(path, kind="rms"), spacing=10)
