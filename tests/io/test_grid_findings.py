"""What a grid file states is applied or reported, and two sources of one fact are compared. No other warning comes."""

import re

import h5py
import numpy as np
import pytest
import scipy.io
import xarray
from grid_files import FOOT, write_traces

from qdevito import Frame, Grid, InputError, QdevitoWarning
from qdevito.io import GridFile, check_grid_output, convert, describe, read_grid, read_model, write_grid

pytestmark = pytest.mark.filterwarnings("error::qdevito.QdevitoWarning")
GRID = Grid((24, 12), (10.0, 5.0), (200.0, 0.0))
X, Z = GRID.axes
V = (1800 + X[:, None] + 20 * Z).astype(np.float32)


@pytest.fixture
def segy(tmp_path):
    def write(values=V, fields=None, name="v.sgy", **options):
        return write_traces(tmp_path / name, values, {181: ("i", X)} | (fields or {}), **{"interval": 5000} | options)

    return write


@pytest.fixture
def su(tmp_path):
    def write(fields):
        floats = {byte: ("f", value) for byte, value in {181: 5, 189: 10, 193: 200}.items()}
        return write_traces(tmp_path / "v.su", V, floats | fields, interval=4000, su=True)

    return write


@pytest.fixture
def rsf(tmp_path):
    def write(keys, values=V):
        values.astype("<f4").tofile(tmp_path / "v.bin")
        (tmp_path / "v.rsf").write_text(f"n1=12 n2=24 d1=5 d2=10 o2=200 in=v.bin {keys}")
        return tmp_path / "v.rsf"

    return write


@pytest.fixture
def netcdf(tmp_path):
    def write(values=V, attributes=None, name="v.nc", **coordinates):
        array = xarray.DataArray(values, coordinates, list(coordinates), "vp", attributes)
        array.to_netcdf(tmp_path / name, engine="scipy")
        return tmp_path / name

    return write


def is_right(model, grid=GRID):
    return model.grid == grid and np.allclose(model.velocity, V, rtol=1e-6)


def found(file, message, **stated):
    """The model, whose reading gives one warning, which `describe` gives too."""
    with pytest.warns(QdevitoWarning, match=message) as caught:
        model = read_model(file, **stated)
    assert len(caught) == 1
    assert re.search(message, " ".join(describe(file)["notes"]), re.IGNORECASE)
    return model


def test_stating_the_spacing_keeps_the_origin_and_the_direction(segy):
    path = segy(V[::-1], {181: ("i", X[::-1]), 109: ("h", -100)})
    for model in (read_model(path, spacing=(10, 5)), read_model(GridFile(path, spacing=(10, 5)))):
        assert is_right(model, Grid(GRID.shape, GRID.spacing, (200, -100)))
    assert describe(path).items() >= {"kind": "grid", "reversed": "x", "origin": [200, -100]}.items()


@pytest.mark.parametrize("seed", range(5))
def test_surveyed_coordinates_give_the_round_grid(segy, seed):
    x, y = np.random.default_rng(seed).uniform(-0.5, 0.5, (2, len(X))) + np.array([X, 0 * X + 6e6])
    path = segy(V, {71: ("h", -100), 181: ("i", 100 * x), 185: ("i", 100 * y)})
    assert is_right(read_model(path, spacing=(10, 5)))


def test_coordinates_and_intervals_that_headers_round(segy):
    path = segy(V, {181: ("i", 12.5 * np.arange(24))}, interval=38)
    assert is_right(read_model(path, spacing=(12.5, 37.5)), Grid(GRID.shape, (12.5, 37.5), (0, 0)))


def test_a_missing_trace_is_not_closed_up_in_silence(segy):
    path = segy(V, {181: ("i", X + 10 * (X > 300))})
    with pytest.raises(InputError, match=r"not evenly spaced \(its steps run from 10 to 20\)"):
        read_model(path)
    found(path, "not evenly spaced", spacing=(10, 5))


@pytest.mark.parametrize("azimuth", [0, 37, 150, 250])
def test_an_oblique_section_names_the_frame_that_puts_a_survey_on_it(segy, azimuth):
    plan = Frame((5e5, 6.7e6), azimuth).to_map(np.column_stack([X, 0 * X]))
    path = segy(V, {71: ("h", -100), 181: ("i", 100 * plan[:, 0]), 185: ("i", 100 * plan[:, 1])})
    model = found(path, "set survey.frame", spacing=(10, 5))
    cells = model.grid.to_cells(named_frame(path).to_model(plan) * [1, 0])[:, 0]
    np.testing.assert_array_equal(model.velocity[cells.round().astype(int)], V)


@pytest.mark.parametrize("side", [1, -1])
def test_a_rotated_volume_names_its_frame(segy, side):
    rows, along = (index.ravel() for index in np.indices((4, 6)))
    plan = Frame((5e5, 6.7e6), 200).to_map(np.column_stack([25 * along, side * 50 * rows]))
    fields = {71: ("h", -100), 181: ("i", 100 * plan[:, 0]), 185: ("i", 100 * plan[:, 1])}
    path = segy(V, fields | {189: ("i", rows), 193: ("i", along)})
    model = found(path, "rotated on the map", spacing=(25, 50, 5))
    cells = (named_frame(path).to_model(plan) / [25, 50]).round().astype(int)
    np.testing.assert_array_equal(model.velocity[cells[:, 0], cells[:, 1]], V)


def named_frame(path):
    numbers = re.search(r"origin = \[(.+), (.+)\], azimuth = (\S+)", " ".join(describe(path)["notes"]))
    return Frame((float(numbers[1]), float(numbers[2])), float(numbers[3]))


def test_a_second_file_is_placed_by_its_own_headers(segy):
    x = 200 + 20 * np.arange(24)
    q = segy(1 / np.add.outer(1e-4 * x, 1e-3 * np.arange(12)), {181: ("i", x)}, "q.sgy", interval=10_000)
    with pytest.warns(QdevitoWarning, match=r"q.sgy.*\[20.0, 10.0\] m, but the model has spacing = \[10.0, 5.0\]"):
        model = read_model(segy(), q=q, spacing=(10, 5))
    np.testing.assert_allclose(model.inverse_q, np.add.outer(1e-4 * X, 1e-4 * Z), rtol=1e-5)


def test_files_with_the_same_wrong_headers_stay_together(segy):
    with pytest.warns(QdevitoWarning, match="v.sgy: its headers give the steps") as caught:
        model = read_model(segy(interval=4000), q=segy(V / 50, name="q.sgy", interval=4000), spacing=(10, 2))
    assert len(caught) == 1
    np.testing.assert_array_equal(model.q, V / 50)


def test_the_models_origin_moves_a_segy_grid_or_cuts_it_and_says_which(segy):
    with pytest.warns(QdevitoWarning, match=r"\[200.0, 0.0\] m, but the model has origin = \[5000.0, 0.0\]"):
        assert is_right(read_model(segy(), spacing=(10, 5), origin=(5000, 0)), Grid((24, 12), (10, 5), (5000, 0)))
    with pytest.warns(QdevitoWarning, match=r"taken to start at \[200.0, 0.0\]"):
        np.testing.assert_allclose(read_model(segy(), spacing=(10, 5), origin=(300, 0)).velocity, V[10:], rtol=1e-6)


def test_a_file_without_coordinates_beside_one_that_was_reversed(segy, tmp_path):
    np.save(tmp_path / "q.npy", V[::-1] / 50)
    path = segy(V[::-1], {181: ("i", X[::-1])})
    with pytest.warns(QdevitoWarning, match="q.npy: it has no coordinates.*reversed along x"):
        read_model(path, q=tmp_path / "q.npy", spacing=(10, 5))
    q = GridFile(tmp_path / "q.npy", spacing=(-10, 5), origin=(X[-1], 0))
    np.testing.assert_array_equal(read_model(path, q=q, spacing=(10, 5)).q, V / 50)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"spacing": 20}, r"own steps are \[10.0, 5.0\], but spacing = \[20.0, 20.0\]"),
        ({"origin": (0, 0)}, r"own first point is \[200.0, 0.0\], but origin = \[0.0, 0.0\]"),
        ({"axes": "zx"}, "gives its axes as 'xz', but axes = 'zx'"),
        ({"unit": "ft/s"}, "gives its values in m/s, but unit = 'ft/s'"),
    ],
)
@pytest.mark.parametrize("suffix", [".nc", ".rsf", ".h5", ".mat", ".sgy"])
def test_what_is_stated_is_compared_with_the_file(tmp_path, suffix, stated, message):
    write_grid(path := tmp_path / f"v{suffix}", V, GRID, name="velocity", unit="m/s")
    assert is_right(read_model(GridFile(path, spacing=(10, 5), origin=(200, 0), axes="xz", unit="m/s")))
    with pytest.warns(QdevitoWarning, match=message):
        read_grid(GridFile(path, **stated))
    assert re.search(message, " ".join(describe(GridFile(path, **stated))["notes"]))


def test_time_is_never_taken_for_depth(segy, su, rsf, netcdf, tmp_path):
    times = 0.004 * np.arange(12)
    scipy.io.savemat(tmp_path / "v.mat", {"v": V, "x": X, "twt": times})
    for path in (
        segy(interval=4000, text="C 1 INTERVAL VELOCITY IN TWO-WAY TIME"),
        su({181: ("f", 0.004)}),
        rsf("d1=4 unit1=ms"),
        netcdf(V.T, t=times, x=X),
        tmp_path / "v.mat",
    ):
        with pytest.raises(InputError, match=r'is in time, not depth.*kind = "rms"'):
            read_model(path, spacing=10)
        facts = describe(path)
        assert (facts["vertical"], facts["spacing"]) == ("time", [10, 0.004])
        assert any("in time, not depth" in note for note in facts["notes"])
        grid = read_grid(GridFile(path, vertical="time"))
        assert (grid.spacing, grid.vertical) == ((10, 0.004), "time")
        with pytest.raises(InputError, match="vertical axis is time"):
            convert(GridFile(path, vertical="time"), tmp_path / "out.nc")


def test_a_leftover_word_for_time_is_settled_by_a_key(segy, rsf):
    for path, message in (
        (rsf("label1=Time unit1=s"), "cannot be a time"),
        (segy(text="C 5 SAMPLE INTERVAL: 5 MS"), "may be in time"),
    ):
        assert is_right(found(path, message, spacing=(10, 5)))
        assert is_right(read_model(GridFile(path, vertical="depth"), spacing=(10, 5)))


def test_an_upward_z_without_a_label(netcdf, rsf, tmp_path):
    for path in (netcdf(x=X, z=-Z), rsf("d1=-5"), netcdf(V[:, ::-1], name="b.nc", x=X, z=-Z[::-1])):
        assert is_right(found(path, "taken to point up"))
        assert is_right(read_model(GridFile(path, vertical="elevation")))
    np.save(path := tmp_path / "v.npy", V[:, ::-1])
    found(path, "may be upside down", spacing=10)
    assert is_right(read_model(GridFile(path, vertical="elevation"), spacing=(10, 5), origin=(200, 0)))


@pytest.mark.parametrize("suffix", [".nc", ".rsf", ".h5", ".mat", ".sgy"])
def test_our_own_grid_above_the_datum_is_not_turned(tmp_path, suffix):
    grid = Grid(GRID.shape, (0.25, 0.125), (0.0, -300.0))
    write_grid(path := tmp_path / f"v{suffix}", V, grid)
    assert is_right(read_model(path), grid)


def test_a_unit_of_length_applies_to_velocity_too(segy, rsf):
    feet = Grid(GRID.shape, (3.048, 1.524), (60.96, 0.0))
    assert is_right(found(segy(V / FOOT, feet=True), "taken as ft/s", spacing=feet.spacing), feet)
    assert is_right(found(segy(V, feet=True), "look like m/s", spacing=feet.spacing), feet)
    assert is_right(read_model(segy(V / FOOT, text="C 3 VELOCITY IN FT/S"), spacing=(10, 5)))
    assert is_right(read_model(rsf("d1=0.005 d2=0.01 o2=0.2 unit1=km unit2=km", V / 1000)))
    assert is_right(found(rsf("unit1=ft unit=m/s"), "that of the other, ft"), feet)


def test_the_models_spacing_settles_the_unit_of_the_axes(rsf, netcdf):
    for path in (rsf("d1=0.005 d2=0.01 o2=0.2"), netcdf(x=X / 1000, z=Z / 1000)):
        assert is_right(read_model(path, spacing=(10, 5)))
    assert is_right(read_model(rsf("d1=1 d2=1 o2=0"), spacing=(10, 5), origin=(200, 0)))
    found(rsf("unit2=km o2=0 unit1=m"), "steps of 10 km look like metres")


def test_a_unit_is_compared_with_the_values(netcdf):
    path = netcdf(V, {"units": "km/s"}, x=X, z=Z)
    with pytest.raises(InputError, match=r"3.33e\+06 m/s, from values up to 3330 in km/s"):
        read_model(path)
    assert "in km/s" in describe(path)["notes"][0]
    found(netcdf(V / FOOT, {"units": "m/s"}, x=X, z=Z), "looks like ft/s")
    found(netcdf(V, {"units": "ft/s"}, x=X, z=Z), "look like m/s")
    tilt = netcdf(0 * V + 30, {"units": "degrees"}, x=X, z=Z)
    np.testing.assert_allclose(read_model(2000, parameters={"tilt": tilt}).parameters["tilt"], np.pi / 6, rtol=1e-6)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({41: ("i", 350)}, "byte 41 gives elevations from 350 to 350"),
        ({103: ("h", 8)}, "byte 103 gives an applied static"),
        ({109: ("h", np.arange(24))}, "start at different depths"),
        ({29: ("h", np.where(X == 300, 2, 1))}, "1 of its traces have the code 2"),
        ({89: ("h", 3)}, "longitudes and latitudes"),
        ({169: ("h", 2)}, "byte 169"),
        ({203: ("h", 2)}, "byte 203"),
        ({205: ("i", 25)}, "transduction"),
        ({181: ("i", 0), 21: ("i", 100 - np.arange(24))}, "CDP numbers"),
    ],
)
def test_fields_that_are_not_applied_are_reported(segy, fields, message):
    found(segy(V, fields, revision=1), message, spacing=(10, 5))


def test_the_text_header_is_compared_with_the_others(segy):
    found(segy(text="C 4 DEPTH STEP: 8 M"), "depth step of 5 m, but its text header says", spacing=(10, 5))
    found(segy(text="C 4 UNITS: FEET"), "taken in m, by byte 3255, but", spacing=(10, 5))
    assert is_right(read_model(segy(text="C 4 DEPTH STEP: 5 M. UNITS: METRES. UNITS: M/S"), spacing=(10, 5)))


@pytest.mark.parametrize(("code", "claimed", "dtype"), [(1, 5, "ibm"), (5, 1, "ieee")])
def test_the_format_code_is_compared_with_the_samples(segy, code, claimed, dtype):
    with (path := segy(code=code)).open("rb+") as file:
        file.seek(3225)
        file.write(bytes([claimed]))
    with pytest.raises((InputError, QdevitoWarning), match=f"Set dtype = '{dtype}'"):
        read_model(path, spacing=(10, 5))
    assert f"Set dtype = '{dtype}'" in " ".join(describe(path)["notes"])
    assert is_right(read_model(GridFile(path, dtype=dtype), spacing=(10, 5)))


def test_integer_samples_are_weighted(segy):
    assert is_right(read_model(segy(4 * V, {169: ("h", 2)}, code=3), spacing=(10, 5)))


def test_su_fields_are_compared(su):
    assert is_right(read_model(su({})))
    found(su({81: ("i", 2 * X)}), "start at 400 m in steps of 20 m, but it has f2 = 200 and d2 = 10")
    found(su({197: ("f", 2)}), "ungpow = 2")


def test_cf_attributes_that_mark_cells_as_missing(netcdf):
    found(netcdf(V, {"valid_max": 3300}, x=X, z=Z), "3 cells lie outside its valid range")
    with pytest.raises(InputError, match="NaN"):
        read_model(netcdf(np.where(V > 3300, np.float32(9.969209968386869e36), V), x=X, z=Z))
    with pytest.raises(InputError, match="degrees"):
        read_model(netcdf(lon=X / 100, z=Z))


def test_steps_beside_an_array_are_a_guess(tmp_path):
    with h5py.File(path := tmp_path / "v.h5", "w") as store:
        store["v"] = (2 * V.T).astype("i2")
        store["v"].attrs["scale_factor"] = 0.5
        store.attrs.update(dx=10, dz=5, x0=200, nx=24, nz=12)
    assert is_right(found(path, r"taken as \[10.0, 5.0\]"))
    assert is_right(read_model(path, spacing=(10, 5)))


def test_a_raw_file_in_the_other_order(tmp_path):
    V.T.copy().tofile(path := tmp_path / "v.bin")
    found(GridFile(path, shape=V.shape), "scrambled when read as axes = 'xz', and smooth as axes = 'zx'", spacing=10)


@pytest.mark.parametrize(
    ("step", "top", "message"),
    [(37.5, 0, "37.5 m is rounded to 38 m"), (10 / 3, 0, "rounded to 3.333 m"), (5, -7.4, "written as -7 m")],
)
def test_what_segy_headers_round_is_announced(tmp_path, step, top, message):
    grid, path = Grid(V.shape, (10.0, step), (0.0, top)), tmp_path / "v.sgy"
    for action in (lambda: check_grid_output(path, grid), lambda: write_grid(path, V, grid)):
        with pytest.warns(QdevitoWarning, match=message):
            action()
    assert is_right(read_model(path), grid)


def test_public_models_draw_no_note(public_data):
    raw = {"bp_gas_chimney/*.bin": (398, 160), "marmousi/*": (737, 750), "marmousi2/*": (500, 174)}
    raw |= {"overthrust2d/*.vp": (800, 186), "overthrust2d/*.rho": (800, 186)}
    files = [GridFile(path, shape) for pattern, shape in raw.items() for path in public_data.glob(pattern)]
    files += [GridFile(path, axes="zx") for path in public_data.glob("bp_gas_chimney/*.mat")]
    files += [GridFile(public_data / "overthrust2d/overthrust_model.h5", variable="m", unit="s2/km2")]
    files += [
        GridFile(public_data / "rsf/seis.rsf"),
        GridFile(public_data / "models3d/CMEZ3D-20260202.npy", unit="km/s"),
    ]
    assert [describe(file)["notes"] for file in files] == [[]] * 15
