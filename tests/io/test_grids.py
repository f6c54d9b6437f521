import json

import h5py
import numpy as np
import pytest
import scipy.io
import segyio
import xarray
from trace_files import build, small_survey

from qdevito import Grid, InputError, QdevitoWarning
from qdevito.io import GRID_SUFFIXES, GridFile, convert, describe, preview, read_grid, read_model, write_grid

GRID = Grid((7, 5), (12.5, 4.0), (500_000.25, -8.0))
VALUES = np.random.default_rng(0).uniform(1500, 4000, GRID.shape).astype(np.float32)


@pytest.mark.filterwarnings("ignore:.*reads the exact value from the text header")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("suffix", GRID_SUFFIXES)
def test_round_trip(tmp_path, suffix, seed):
    rng, ndim = np.random.default_rng(seed), 2 + seed % 2
    steps, starts = rng.choice([0.125, 5, 12.5, 100 / 3, 950.1], ndim), rng.uniform(-1e5, 7e6, ndim)
    grid = Grid(tuple(rng.integers(2, 9, ndim).tolist()), tuple(steps), tuple(starts))
    values = rng.uniform(1500, 4000, grid.shape).astype(np.float32)
    write_grid(path := tmp_path / f"a{suffix.upper()}", values, grid, name="velocity", unit="m/s")
    raw = suffix in (".bin", ".raw")
    found = read_grid(GridFile(path.rename(tmp_path / "nameless"), shape=grid.shape if raw else None))
    np.testing.assert_array_equal(found.values, values)
    if not raw and suffix != ".npy":
        np.testing.assert_allclose([found.spacing, found.origin], [grid.spacing, grid.origin], rtol=1e-8)
        assert found.unit == "m/s"


def test_other_programs_read_what_is_written(tmp_path):
    for name in ("a.nc", "a.sgy"):
        write_grid(tmp_path / name, VALUES, GRID, name="velocity", unit="m/s")
    with xarray.open_dataarray(tmp_path / "a.nc") as array:
        assert (array.name, array.dims, array.units, array.z.units) == ("velocity", ("x", "z"), "m/s", "m")
        assert array.sel(x=500_012.75, z=0) == VALUES[1, 2]
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], VALUES)
        np.testing.assert_array_equal(file.samples, GRID.axes[1])
        np.testing.assert_array_equal(file.attributes(181)[:] / -file.header[0][71], GRID.axes[0])
    cube = np.arange(24, dtype=np.float32).reshape(2, 3, 4)
    write_grid(tmp_path / "b.sgy", cube, Grid(cube.shape, (50, 50, 50), (0, 0, 0)))
    np.testing.assert_array_equal(segyio.tools.cube(tmp_path / "b.sgy"), cube.swapaxes(0, 1))


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf_upside_down_in_kilometres(tmp_path, engine):
    x, z = GRID.axes
    coordinates = {"elevation": ("elevation", -z[::-1] / 1000, {"units": "km"}), "Easting": x}
    array = xarray.DataArray(VALUES.T[::-1] / 1000, coordinates, attrs={"units": "km s-1"}, name="vp")
    array.to_netcdf(tmp_path / "a.nc", engine=engine)
    model = read_model(tmp_path / "a.nc")
    assert model.grid == GRID
    np.testing.assert_allclose(model.velocity, VALUES, rtol=1e-6)
    array.assign_coords(Easting=x**2 - x[0] ** 2 + np.arange(7) ** 9).to_netcdf(tmp_path / "b.nc", engine=engine)
    with pytest.raises(InputError, match="not evenly spaced"):
        read_grid(tmp_path / "b.nc")


def test_rsf_from_another_machine(tmp_path):
    text = 'sfspike\tn1=99 d1=1\nsfput:\tn1=5 d1=0.004 o1=-0.008 n2=7 d2=0.0125 n3=1\nin="/var/tmp/a.rsf@"\n'
    (tmp_path / "a.rsf").write_text(text + 'data_format="xdr_float"')
    VALUES.astype(">f4").tofile(tmp_path / "a.rsf@")
    with pytest.warns(QdevitoWarning, match="look like km"):
        found = read_grid(tmp_path / "a.rsf")
    np.testing.assert_array_equal(found.values, VALUES)
    assert (found.spacing, found.origin) == ((12.5, 4), (0, -8))


def test_segy_from_another_program(tmp_path):
    path = build(tmp_path / "a.sgy", VALUES, [{181: 125 * n, 71: -10} for n in range(7)])
    with pytest.warns(QdevitoWarning, match=r"taken as \[12.5, 2.0\]"):
        read_model(path)
    with pytest.warns(QdevitoWarning, match=r"steps \[12.5, 2.0\] m, but the model has spacing = \[10.0, 10.0\]"):
        np.testing.assert_array_equal(read_model(path, spacing=10).velocity, VALUES)


@pytest.mark.parametrize(
    ("unit", "stored"),
    [("km/s", VALUES / 1e3), ("ft/s", VALUES / 0.3048), ("s²/km²", 1e6 / VALUES**2), ("us/ft", 304800 / VALUES)],
)
def test_units_order_and_type_of_a_raw_file(tmp_path, unit, stored):
    stored.T.astype(">f8").tofile(tmp_path / "a.bin")
    model = read_model(GridFile(tmp_path / "a.bin", axes="zx", unit=unit, dtype=">f8"), shape=(7, 5), spacing=10)
    np.testing.assert_allclose(model.velocity, VALUES, rtol=1e-6)


def test_matlab_files(tmp_path):
    scipy.io.savemat(tmp_path / "old.mat", {"v": VALUES.T, "dx": 5.0, "note": "hello"})
    with h5py.File(tmp_path / "new.mat", "w", userblock_size=512) as store:
        store["v"] = VALUES
    with (tmp_path / "new.mat").open("rb+") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    for name in ("old.mat", "new.mat"):
        with pytest.raises(InputError, match=r"\(5, 7\).*which axis is depth"):
            read_model(tmp_path / name, spacing=5)
        np.testing.assert_array_equal(read_model(GridFile(tmp_path / name, axes="zx"), spacing=5).velocity, VALUES)


def test_velocity_and_q_on_different_grids(tmp_path):
    def slowness(x, z):
        return 6e-4 - 1e-7 * x[:, None] - 2e-7 * z

    fine, coarse = Grid((81, 41), (5, 5), (100, 0)), Grid((7, 6), (100, 50), (0, -50))
    write_grid(tmp_path / "v.nc", 1 / slowness(*fine.axes), fine)
    np.save(tmp_path / "q.npy", 30 * slowness(*coarse.axes))
    q = GridFile(tmp_path / "q.npy", spacing=(100, 50), origin=(0, -50), unit="1/Q")
    model = read_model(tmp_path / "v.nc", q=q, density=2000, parameters={"y": tmp_path / "v.nc"}, spacing=10)
    assert model.grid == Grid((41, 21), (10, 10), (100, 0))
    np.testing.assert_allclose(1 / model.velocity, slowness(*model.grid.axes), rtol=1e-12)
    np.testing.assert_allclose(model.inverse_q, 30 * slowness(*model.grid.axes), rtol=1e-12)
    assert model.parameters["y"].shape == (41, 21)
    with pytest.raises(InputError, match=r"v.nc: it spans x = 100 to 500 m.* 100 to 590 m"):
        read_model(tmp_path / "v.nc", shape=(50, 21), spacing=10)


def with_cell(value):
    values = VALUES.copy()
    values[3, 2] = value
    return values


@pytest.mark.parametrize(
    ("name", "values", "options", "message"),
    [
        ("a.npy", VALUES.T, {}, "axes = 'zx'"),
        ("a.npy", VALUES[:4], {}, "state this file's spacing"),
        ("a.npy", VALUES / 1000, {}, "looks like km/s.*unit"),
        ("a.npy", with_cell(np.nan), {}, r"NaN at index \(3, 2\)"),
        ("a.npy", with_cell(-1), {"spacing": 1}, r"-1 at index \(3, 2\)"),
        ("a.npy", VALUES * 1j, {}, "complex"),
        ("a.npy", VALUES, {"unit": "g/cm3"}, "no unit of velocity"),
        ("a.npy", VALUES, {"unit": "kms"}, "Did you mean"),
        ("a.npy", VALUES, {"variable": "v"}, "applies only to"),
        ("a.bin", VALUES[:6], {}, "has 120 bytes.*needs 140"),
        ("a.bin", VALUES.astype(float), {}, "dtype = 'f8'"),
        ("a.bin", VALUES.astype(">f4"), {}, "dtype = '>f4'"),
        ("a.bin", VALUES, {"dtype": "O"}, "real type"),
    ],
)
def test_doubtful_models_are_refused(tmp_path, name, values, options, message):
    np.save(tmp_path / name, values) if name == "a.npy" else values.tofile(tmp_path / name)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_model(GridFile(tmp_path / name, **options), shape=(7, 5), spacing=10)


def test_feet_per_second_warn(tmp_path):
    np.save(tmp_path / "a.npy", VALUES / 0.3048)
    with pytest.warns(QdevitoWarning, match="ft/s"):
        read_model(tmp_path / "a.npy", spacing=10)


def test_convert_and_describe_every_format(tmp_path):
    np.save(tmp_path / "a.npy", VALUES)
    with pytest.raises(InputError, match="state its spacing"):
        convert(tmp_path / "a.npy", tmp_path / "b.nc")
    source = GridFile(tmp_path / "a.npy", spacing=GRID.spacing, origin=GRID.origin)
    for name in ("b.sgy", "b.rsf", "b.mat", "b.h5", "b.nc"):
        convert(source, source := tmp_path / name)
        info = json.loads(json.dumps(describe(source)))
        assert (info["shape"], info["spacing"], info["origin"]) == ([7, 5], [12.5, 4], [500_000.25, -8])
        assert (info["min"], info["max"]) == (VALUES.min(), VALUES.max())
    convert(source, tmp_path / "b.bin")
    assert (tmp_path / "b.bin").read_bytes() == VALUES.tobytes()


def test_nan_is_never_written(tmp_path):
    with pytest.raises(InputError, match="NaN"):
        write_grid(tmp_path / "a.npy", with_cell(np.nan), GRID)
    assert not list(tmp_path.iterdir())


def test_previews(tmp_path):
    write_grid(tmp_path / "a.rsf", VALUES, GRID)
    for path in (tmp_path / "a.rsf", build(tmp_path / "a$_{.sgy", *small_survey())):
        preview(path, tmp_path / "a.svg")
        assert path.name in (tmp_path / "a.svg").read_text().replace("\\$", "$")


def test_public_grids(public_data):
    image = describe(public_data / "rsf/seis.rsf")
    assert (image["shape"], image["spacing"], image["origin"]) == ([357, 401], [25, 4], [0, 600])
    path = public_data / "overthrust2d/overthrust_model.h5"
    with pytest.raises(InputError, match=r"m \(121, 401\), m0"):
        read_model(path)
    model = read_model(GridFile(path, variable="m", unit="s2/km2"))
    assert model.grid == Grid((401, 121), (25, 25), (0, 0))
    np.testing.assert_allclose(model.velocity[:, 0], 1500, rtol=1e-6)
    files = [GridFile(public_data / f"bp_gas_chimney/gas_chimney_{name}.mat", axes="zx") for name in ("vel", "Q")]
    chimney = read_model(files[0], q=files[1], spacing=10)
    assert (chimney.grid.shape, chimney.velocity.max(), chimney.q.min()) == ((398, 201), 5300, 20)
    crust = read_model(GridFile(public_data / "models3d/CMEZ3D-20260202.npy", unit="km/s"), spacing=950.1)
    assert crust.grid.shape == (101, 72, 26) and 4000 < crust.velocity.min() < crust.velocity.max() < 6500
