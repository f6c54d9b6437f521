"""Positions: against the offset header, within their tolerances, beyond the model, and in tables."""

import numpy as np
import pytest
from trace_files import build, small_survey

import qdevito as qd
from qdevito import Grid, InputError, QdevitoWarning
from qdevito.io import Headers, describe, read_points, read_shots
from qdevito.io.files import expand
from qdevito.jobs.inputs import build_data, build_model
from qdevito.jobs.loading import load_job
from qdevito.processing import Bins, process
from qdevito.processing.reciprocity import reciprocal

pytestmark = pytest.mark.filterwarnings("error::qdevito.QdevitoWarning")
GRID = Grid((101, 21), (10.0, 10.0), (0.0, 0.0))
TRACES, HEADERS = small_survey()
SOURCES, RECEIVERS = (np.array([header[byte] for header in HEADERS]) for byte in (73, 81))
OFFSETS = RECEIVERS - SOURCES


@pytest.fixture
def file(tmp_path):
    def write(change):
        values = {byte: np.rint(np.broadcast_to(value, 9)) for byte, value in change.items()}
        headers = [header | {byte: each[n] for byte, each in values.items()} for n, header in enumerate(HEADERS)]
        return build(tmp_path / "a.sgy", TRACES, headers)

    return write


def assert_in_place(data, tolerance=1e-9):
    np.testing.assert_allclose(data.survey.sources[:, 0], [100, 200, 300], rtol=0, atol=tolerance)
    np.testing.assert_allclose(np.concatenate(data.survey.receivers)[:, 0], RECEIVERS, rtol=0, atol=tolerance)


@pytest.mark.parametrize("offsets", [OFFSETS, -OFFSETS, OFFSETS + 1, np.hypot(OFFSETS, 20), 1])
def test_offsets_may_be_signed_rounded_slant_or_unset(file, offsets):
    assert_in_place(read_shots(file({37: offsets}), None, grid=GRID))


@pytest.mark.parametrize(("byte", "sign"), [(73, 1), (73, -1), (81, 1)])
def test_an_unset_x_comes_from_the_offsets(file, byte, sign):
    with pytest.warns(QdevitoWarning, match=rf"\(byte {byte}\) are unset"):
        assert_in_place(read_shots(file({byte: 0, 37: sign * OFFSETS}), None, grid=GRID))


def test_the_sign_of_the_offsets_can_be_stated(file):
    assert_in_place(read_shots(file({81: 0, 37: -OFFSETS}), None, grid=GRID, headers=Headers(offset_sign=-1)))
    with pytest.raises(InputError, match=r"bytes 73 and 81.* unset, but the offset header .* 20 to 80 m"):
        read_shots(file({73: 0, 81: 0, 37: OFFSETS}), None, grid=GRID)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({71: -10}, "9 of 9 traces: trace 4 is 8 m .* and 80 m .*coordinate_scalar = 1"),
        ({37: OFFSETS / 0.3048}, "feet.*headers.unit"),
        ({81: RECEIVERS * (np.arange(9) != 5)}, r"1 of 9 traces: trace 6 is 200 m .* and 40 m .*ignore = \[37\]"),
    ],
)
def test_coordinates_that_the_offsets_belie(file, change, message):
    path = file({37: OFFSETS} | change)
    with pytest.warns(QdevitoWarning, match=message):
        read_shots(path, None, grid=GRID)
    read_shots(path, None, grid=GRID, headers=Headers(ignore=37))


@pytest.mark.parametrize(("scalar", "error"), [(1, 1.0), (-100, 0.4)])
def test_a_source_that_wavers_from_trace_to_trace_is_one_shot(file, scalar, error):
    wavering = SOURCES + error * (-1) ** np.arange(9)
    path = file({71: scalar, 73: wavering * abs(scalar), 81: RECEIVERS * abs(scalar)})
    assert_in_place(read_shots(path, None, grid=GRID), error / 2)
    assert describe(path)["shots"] == 3


def test_near_shots_without_numbers_stay_apart(file):
    assert len(read_shots(file({9: 0, 73: 99 + SOURCES // 100}), None, grid=GRID)) == 3


def test_stations_just_beyond_the_edge_are_moved_onto_it(file):
    fine = Grid((145, 21), (2.5, 2.5), (-0.5, 0.0))
    survey = read_shots(file({69: -10, 41: 2, 49: 100}), None, grid=fine).survey
    assert survey.receivers[2].tolist() == [[320, 0], [340, 0], [359.5, 0]]
    qd.Survey([[-0.4, 5]], [[1000.9, -0.3]], qd.ricker(20), 1, 0.004).require_inside(GRID)
    with pytest.raises(InputError, match="outside the model"):
        qd.Survey([[5, 5]], [[1001.5, 0]], qd.ricker(20), 1, 0.004).require_inside(GRID)


@pytest.mark.parametrize(("spacing", "error"), [(20, 0.8), (1, 0.1)])
def test_resurveyed_receivers_are_one_station_each(spacing, error):
    rng, well = np.random.default_rng(0), np.array([[500.0, 100 + spacing * n] for n in range(4)])
    spreads = [well + rng.uniform(-error, error, well.shape) for _ in range(6)]
    survey = qd.Survey([[100 * n, 10] for n in range(6)], spreads, qd.ricker(20), 0.1, 0.004)
    exchanged = reciprocal(qd.Data(survey, np.ones((6, 4, 26))), qd.Model(2000, 10, shape=GRID.shape)).survey
    assert [len(spread) for spread in exchanged.receivers] == [6] * 4
    np.testing.assert_allclose(sorted(exchanged.sources.tolist(), key=lambda p: p[1]), np.mean(spreads, axis=0))


def test_survey_errors_do_not_choose_the_bin():
    offsets = 12.5 * np.arange(1, 41) + np.random.default_rng(0).uniform(-0.2, 0.2, 40)
    survey = qd.Survey([[0, 5]], [[x, 5] for x in offsets], qd.ricker(20), 0.1, 0.004)
    binned = process(qd.Data(survey, [np.outer(1 + np.arange(40), np.ones(26))]), bins=Bins(25, 25, 0, 0))
    np.testing.assert_array_equal(binned[0].traces[:, 0], 1.5 + 2 * np.arange(20))


JOB = """
[model]
velocity = "v.npy"
q = 50.0
spacing = 10.0
origin = [110.0, 0.0]
[survey]
wavelet = { frequency = 20.0 }
"""
SPELT_OUT = """data = "a.npy"
sources = [[100, 10], [200, 10], [300, 10]]
receivers = [[20, 30], [40, 30], [60, 30]]
spread = "moving"
duration = 0.058
sample_interval = 0.002
"""


@pytest.mark.parametrize("survey", ['data = "*.sgy"', SPELT_OUT])
def test_stations_beyond_the_model(tmp_path, survey):
    (folder := tmp_path / "line 7 [final]").mkdir()
    build(folder / "a.sgy", TRACES, small_survey((3, 3, 3))[1])
    np.save(folder / "a.npy", TRACES)
    np.save(folder / "v.npy", velocity := 2000.0 + np.arange(24 * 5).reshape(24, 5))
    (folder / "job.toml").write_text(JOB + survey)

    def inputs(*overrides):
        job = load_job(folder / "job.toml", overrides).job
        return (model := build_model(job)), build_data(job, model.grid)

    with pytest.raises(InputError, match=r'outside the model.*outside = "drop".*outside = "extend"'):
        inputs()
    with pytest.warns(QdevitoWarning, match="4 of 9 traces are dropped: 3 have their source .* 1 their receiver"):
        _, data = inputs("survey.outside=drop")
    assert [spread[:, 0].tolist() for spread in data.survey.receivers] == [[220, 240, 260], [320, 340]]
    np.testing.assert_array_equal(data.ravel(), TRACES[3:8].ravel())
    with pytest.warns(QdevitoWarning, match=r"from \[24, 5\] to \[27, 5\]"):
        model, data = inputs("survey.outside=extend")
    assert (model.grid.origin, model.q.shape, data.ravel().size) == ((100, 0), (27, 5), TRACES.size)
    np.testing.assert_array_equal(model.velocity, velocity[[0, *range(24), 23, 23]])
    for key, message in (("drop", "no trace"), ("extend", "treble")):
        with pytest.raises(InputError, match=message):
            inputs(f"survey.outside={key}", "model.origin=[5000, 0]")
    with pytest.raises(InputError, match="above the free surface"):
        inputs("survey.outside=extend", "model.origin=[0, 20]", "physics.free_surface=true")


def test_a_folder_is_never_a_pattern(tmp_path):
    for name in ("a[1]/x.sgy", "a[1]/y[2]b.sgy", "a1/z.sgy", "b*/v.sgy", "bb/w.sgy"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    for pattern, expected in {
        "a[1]/*.sgy": ["a[1]/x.sgy", "a[1]/y[2]b.sgy"],
        "a[1]/z.sgy": ["a[1]/z.sgy"],
        "a[1]/y[2]*": ["a[1]/y[2]b.sgy"],
        "b*/*.sgy": ["b*/v.sgy"],
        "a*/[xz].sgy": ["a1/z.sgy", "a[1]/x.sgy"],
    }.items():
        assert expand(tmp_path / pattern) == [tmp_path / name for name in expected]


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "a.txt").write_text(text)
        return tmp_path / "a.txt"

    return write


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x,elevation,depth\n100,50,10", [100, -40]),
        ("Hole depth (ft);Surface elevation;X (m)\n10;50;100", [100, -40 * 0.3048]),
        ("GroupX,ReceiverGroupElevation\n100,10", [100, -10]),
        ("SourceX,SourceY,SourceSurfaceElevation,SourceDepth\n100,7,50,10", [100, 7, -40]),
        ("fldr sx selev sdepth swdep\n1 100 50 10 80", [100, -40]),
        ("line,station,N,E,elev,water depth,uphole time\n1,2,7,100,50,80,12", [100, 7, -50]),
        ("northing (km),easting,depth\n7,1,10", [1000, 7000, 10]),
        ("# Units: feet\nx z\n100 10", [30.48, 3.048]),
        ("x,z,elevation\n100,-50,50", [100, -50]),
        ("Station x z\nH0100 100 10", [100, 10]),
    ],
)
def test_columns_go_by_their_headings(table, text, expected):
    np.testing.assert_allclose(read_points(table(text)), [expected])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("station,easting,northing\n1,100,10", "on a map: add their depth"),
        ("x,y\n100,10", "on a map"),
        ("lon,lat,depth\n2.1,60.3,10", "latitude and longitude"),
        ("x,water depth\n100,80", "name them"),
        ("depth,offset\n10,100", "name them"),
        ("x,z,elevation\n100,10,50", "line 2: z is 10 m, but .* -50 m"),
        ("gx,gelev,scalco\n100,10,-100", "scalar"),
        ("H0100 SURVEY AREA               TEST\n", "P1/90"),
        (f"S{'L7':12}   11   1001603000.00N0021500.00E 500100.06700000.0 120.0123120000", "P1/90"),
        ("H00 SPS format version number    SPS 2.1\nX  1001  1 1  100.00", r"SPS file of relations"),
    ],
)
def test_columns_are_not_guessed(table, text, message):
    with pytest.raises(InputError, match=f"a.txt.*{message}"):
        read_points(table(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Profil,Teufe\n1,2", "'Teufe' as z"),
        ("x (ft),z\n1,2", "taken in feet"),
        ("x,z,drilled depth\n1,2,3", "not used"),
    ],
)
def test_a_doubtful_heading_is_announced(table, text, message):
    with pytest.warns(QdevitoWarning, match=message):
        read_points(table(text))
    assert message in describe(table(text))["notes"][0]


@pytest.mark.parametrize("header", [False, True])
@pytest.mark.parametrize("revision", ["001", " 2.1"])
def test_sps_points(table, revision, header):
    lines = [f"{'H00 SPS format version num.':32}SPS{revision};", f"{'H201Factor to metre':32}0.3048"] * header
    for n in range(2):
        old = f"S{'L7':16}{1001 + n:8}1E1{-12:4}{12.5:4}{0:4}{9:2}{0.0:4}"
        new = f"S{7:10.2f}{1001 + n:10.2f}  1E1{-12:4}{12.5:4}{0:4}{9:2}{0.0:6}"
        lines.append(f"{old if revision == '001' else new}{500100 + 25 * n:9.1f}{6700000:10.1f}{50:6.1f}123120000")
    expected = np.array([[500100, 6700000, -37.5], [500125, 6700000, -37.5]]) * (0.3048 if header else 1)
    np.testing.assert_allclose(read_points(table("\n".join(lines))), expected)
