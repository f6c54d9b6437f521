import pickle

import numpy as np
import pytest
from trace_files import build, small_survey

from qdevito import Grid, InputError, QdevitoWarning, ricker
from qdevito.io import Headers, describe, read_shots
from qdevito.seismic import Frame

GRID = Grid((101, 21), (10.0, 10.0), (0.0, 0.0))
TRACES, HEADERS = small_survey()


def assert_is_small_survey(data, unit=1.0, tolerance=1e-9):
    np.testing.assert_allclose(data.survey.sources / unit, [[100, 10], [200, 10], [300, 10]], atol=tolerance)
    receivers = np.concatenate(data.survey.receivers) / unit
    np.testing.assert_allclose(receivers, [[header[81], 30] for header in HEADERS], atol=tolerance)
    assert [len(gather.traces) for gather in data] == [4, 2, 3]
    np.testing.assert_array_equal(data.ravel(), TRACES.ravel())
    assert (data.survey.sample_interval, data.survey.samples) == (0.002, 30)


@pytest.mark.parametrize("seed", range(20))
def test_untidy_files_give_the_tidy_survey(tmp_path, seed):
    """Shuffled over several files of any kind, with a scalar for each trace, and dead traces full of rubbish."""
    rng = np.random.default_rng(seed)
    rows = []
    for trace, header in zip(TRACES, HEADERS, strict=True):
        header = dict(header)
        for byte, fields in ((71, (73, 81)), (69, (41, 49))):
            header[byte] = scalar = rng.choice([-10000, -100, -1, 0, 1, 10])
            header |= {f: header[f] * -scalar if scalar < 0 else header[f] // max(scalar, 1) for f in fields}
        rows.append((trace, header))
    rows += [(np.full(30, np.nan), {9: 1, 29: kind, 81: 10**9, 109: 999, 117: 1}) for kind in (2, 3, 6)]
    for number, part in enumerate(np.array_split(rng.permutation(len(rows)), rng.integers(1, 4))):
        traces, headers = zip(*(rows[i] for i in part), strict=True)
        build(tmp_path / f"part{number}.x", traces, headers, su=rng.random() < 0.5, order=rng.choice(["<", ">"]))
    assert_is_small_survey(read_shots(tmp_path / "part*.x", ricker(20), grid=GRID))


def test_shots_without_numbers_are_told_apart_by_position(tmp_path):
    headers = [header | {9: 0, 13: 0} for header in HEADERS]
    assert_is_small_survey(read_shots(build(tmp_path / "a.sgy", TRACES[::-1], headers[::-1]), None))


def test_feet(tmp_path):
    path = build(tmp_path / "a.sgy", TRACES, HEADERS, binary={3255: 2})
    assert_is_small_survey(read_shots(path, None), unit=0.3048)
    assert_is_small_survey(read_shots(path, None, headers=Headers(unit="m")))


def test_geometry_in_other_bytes(tmp_path):
    moved = [{17: h[9], 13: h[13], 181: 10 * h[73], 189: 10 * h[81], 45: 240, 53: 220, 71: 7} for h in HEADERS]
    path = build(tmp_path / "a.sgy", TRACES, moved)
    headers = Headers(shot=17, source_x=181, receiver_x=189, receiver_depth=-53, datum=250, coordinate_scalar=-10)
    assert_is_small_survey(read_shots(path, None, headers=headers))


def test_recording_delays_share_one_clock(tmp_path):
    def pulse(start):
        return np.exp(-(((start + 0.002 * np.arange(100) - 0.1) / 0.008) ** 2))

    starts = [-0.01, 0.0, 0.0133]
    headers = [{73: 5, 81: 10 * n, 13: n, 109: round(start * 1e4), 215: -10} for n, start in enumerate(starts)]
    gather = read_shots(build(tmp_path / "a.sgy", [pulse(start) for start in starts], headers), None)[0]
    assert gather.times[0] == -0.01
    np.testing.assert_allclose(gather.traces, [np.exp(-(((gather.times - 0.1) / 0.008) ** 2))] * 3, atol=1e-6)


def on_the_map(frame):
    """The small survey, in centimetres on the map."""
    headers = []
    for header in HEADERS:
        east, north = np.sin(np.radians(frame.azimuth)), np.cos(np.radians(frame.azimuth))
        moved = {b: round(100 * (frame.origin[0] + east * header[b])) for b in (73, 81)}
        moved |= {b + 4: round(100 * (frame.origin[1] + north * header[b])) for b in (73, 81)}
        headers.append(header | moved | {71: -100})
    return headers


@pytest.mark.parametrize("azimuth", [0, 37, 135, 250])
def test_a_line_at_any_azimuth(tmp_path, azimuth):
    frame = Frame((500_000, 6_700_000), azimuth)
    path = build(tmp_path / "a.sgy", TRACES, on_the_map(frame))
    assert_is_small_survey(read_shots(path, None, frame=frame, grid=GRID), tolerance=0.01)
    fitted = read_shots(path, None, frame="line")
    np.testing.assert_allclose(fitted[0].offsets, np.hypot([20, 40, 60, 80], 20), atol=0.02)
    with pytest.raises(InputError, match=r"the model is 2D.*frame = 'line'.*azimuth"):
        read_shots(path, None, grid=GRID)
    assert read_shots(path, None).survey.sources.shape == (3, 3)


def test_projection_across_the_line_warns(tmp_path):
    path = build(tmp_path / "a.sgy", TRACES, on_the_map(Frame((0, 0), 45)))
    with pytest.warns(QdevitoWarning, match="shortens its offsets"):
        read_shots(path, None, frame=Frame(), grid=GRID)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({71: 10}, r"x = 1000 to 3000 m.*x = 0 to 1000 m.*coordinate scalar is 10.*headers.coordinate_scalar"),
        ({41: 30}, r"set headers.receiver_depth = 41 \(z = 30 m\)"),
        ({45: 500, 41: 500}, "headers.datum"),
        ({89: 2}, "longitudes and latitudes"),
        ({73: 0, 81: 0, 41: 0, 49: 0}, "lies at one point.*headers.source_x"),
        ({29: 2}, "no live traces"),
    ],
)
def test_misplaced_geometry_is_refused_with_its_cure(tmp_path, change, message):
    path = build(tmp_path / "a.sgy", TRACES, [header | change for header in HEADERS])
    with pytest.raises(InputError, match=f"a.sgy.*{message}"):
        read_shots(path, None, grid=GRID)


def test_a_survey_shrunk_by_its_scalar_warns(tmp_path):
    path = build(tmp_path / "a.sgy", TRACES, [header | {71: -1000, 69: -1000} for header in HEADERS])
    with pytest.warns(QdevitoWarning, match="within one cell"):
        read_shots(path, None, grid=GRID)


def test_files_that_do_not_belong_together(tmp_path):
    first = build(tmp_path / "a.sgy", TRACES, HEADERS)
    slower = build(tmp_path / "b.su", TRACES, [header | {117: 4000} for header in HEADERS], su=True)
    late = build(tmp_path / "c.sgy", TRACES, [header | {109: 30000, 215: 10000} for header in HEADERS])
    for paths, message in (([first, slower], "0.004 s"), ([first, first], "twice"), ([first, late], "start_time")):
        with pytest.raises(InputError, match=message):
            read_shots(paths, None)


@pytest.mark.parametrize(
    "options",
    [{"source_x": 72}, {"shot": 0}, {"receiver_depth": (41, 500)}, {"unit": "feet"}, {"sample_interval": 2.0}],
)
def test_bad_header_settings(options):
    with pytest.raises(InputError, match=f"headers.{next(iter(options))}"):
        Headers(**options)


def test_data_pickles_without_its_samples_and_notices_changes(tmp_path):
    traces, headers = small_survey(samples=5000)
    path = build(tmp_path / "a.sgy", traces, headers)
    pickled = pickle.dumps(data := read_shots(path, None))
    assert len(pickle.dumps(data.traces)) < traces.nbytes / 10
    np.testing.assert_array_equal(pickle.loads(pickled)[-1].traces, traces[-3:])
    build(path, traces[:-1], headers[:-1])
    with pytest.raises(InputError, match="has changed"):
        pickle.loads(pickled)[0]


def test_vsp_depths_come_out_in_metres(public_data):
    path, headers = next((public_data / "vsp").glob("*.sgy")), Headers(source_depth=49, receiver_depth=41)
    survey = read_shots(path, None, headers=headers).survey
    np.testing.assert_allclose(survey.receivers[0][:, 1], 0.3048 * np.arange(100, 16051, 50))
    np.testing.assert_allclose(survey.sources, [[0, 3.048]])
    assert "headers.receiver_depth = 41" in " ".join(describe(path)["notes"])


def test_scalar_that_changes_from_trace_to_trace(public_data):
    survey = read_shots(public_data / "gathers/gom_cdp_nmo.su", None, headers=Headers(ignore=103)).survey
    midpoints = (survey.sources[:, 0] + np.concatenate(survey.receivers)[:, 0]) / 2
    np.testing.assert_allclose(midpoints, 403.75, atol=0.01)


def test_implausible_coordinates_are_readable_but_not_for_a_model(public_data):
    path = public_data / "gathers/real_gather.sgy"
    with pytest.warns(QdevitoWarning, match="cannot be right"):
        assert read_shots(path, None)[0].traces.shape == (96, 1000)
    with pytest.raises(InputError, match=r"1,430,000 m from its source.*headers.coordinate_scalar"):
        read_shots(path, None, grid=GRID)
