import warnings

import numpy as np
import pytest
import segyio
from trace_files import build, small_survey

from qdevito import InputError, QdevitoWarning, Survey, ricker
from qdevito.io import Headers, check_shots_output, convert, describe, read_shots, write_shots


def random_shots(seed, ndim, origin=(0, 0), **timing):
    rng = np.random.default_rng(seed)
    corner = np.array([*origin[: ndim - 1], -20])
    sources = corner + rng.uniform(0, 900, (3, ndim)).round(2) * [*[1] * (ndim - 1), 0.05]
    receivers = [corner + rng.uniform(0, 900, (n, ndim)).round(2) for n in (5, 1, 4)]
    survey = Survey(sources, receivers, ricker(5), **{"duration": 0.2, "sample_interval": 0.004} | timing)
    return survey, [rng.standard_normal((len(spread), survey.samples), np.float32) for spread in receivers]


def expected_geometry(survey):
    """Source x, y, z and receiver x, y, z for each trace."""
    sources = np.repeat(survey.sources, [len(spread) for spread in survey.receivers], axis=0)
    points = (sources, np.concatenate(survey.receivers))
    return np.hstack([p if p.shape[1] == 3 else np.insert(p, 1, 0, axis=1) for p in points])


def geometry_from(field):
    def scaled(values, byte):
        return values * np.abs(field(byte)).astype(float) ** np.sign(field(byte))

    sx, sy, gx, gy = (scaled(field(byte), 71) for byte in (73, 77, 81, 85))
    return np.column_stack([sx, sy, scaled(field(49) - field(45), 69), gx, gy, scaled(-field(41), 69)])


OBSPY_NAMES = {
    41: "receiver_group_elevation",
    45: "surface_elevation_at_source",
    49: "source_depth_below_surface",
    69: "scalar_to_be_applied_to_all_elevations_and_depths",
    71: "scalar_to_be_applied_to_all_coordinates",
    73: "source_coordinate_x",
    77: "source_coordinate_y",
    81: "group_coordinate_x",
    85: "group_coordinate_y",
}


@pytest.mark.parametrize("name", ["a.SEGY", "a.su"])
@pytest.mark.parametrize(("ndim", "origin"), [(2, (0, 0)), (3, (500_000, 6_700_000))])
def test_other_programs_read_what_is_written(tmp_path, name, ndim, origin):
    with warnings.catch_warnings(action="ignore"):
        import obspy
    survey, gathers = random_shots(1, ndim, origin, start_time=-0.02)
    write_shots(path := tmp_path / name, survey, iter(gathers))
    kind = "su" if name.endswith("su") else "segy"
    with (segyio.su if kind == "su" else segyio).open(path, ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], np.concatenate(gathers))
        np.testing.assert_allclose(file.samples / 1000, survey.times, atol=1e-9)
        found = geometry_from(lambda byte: file.attributes(byte)[:])
        np.testing.assert_allclose(found, expected_geometry(survey), rtol=0, atol=1e-6)
        assert file.attributes(9)[:].tolist() == [1] * 5 + [2] + [3] * 4
    stream = obspy.read(path, unpack_trace_headers=True)
    np.testing.assert_array_equal([trace.data for trace in stream], np.concatenate(gathers))
    found = geometry_from(lambda byte: np.array([t.stats[kind].trace_header[OBSPY_NAMES[byte]] for t in stream]))
    np.testing.assert_allclose(found, expected_geometry(survey), rtol=0, atol=1e-6)
    assert stream[0].stats.delta == 0.004


@pytest.mark.parametrize("seed", range(8))
def test_round_trip(tmp_path, seed):
    rng = np.random.default_rng(seed)
    timing = {"start_time": rng.integers(-500, 500) / 1e4, "sample_interval": rng.integers(100, 20000) / 1e6}
    survey, gathers = random_shots(seed, 2 + seed % 2, rng.integers(-9e6, 9e6, 2), **timing)
    write_shots(tmp_path / "a.sgy", survey, gathers)
    data = read_shots(tmp_path / "a.sgy", None)
    np.testing.assert_allclose(expected_geometry(data.survey), expected_geometry(survey), rtol=0, atol=1e-6)
    np.testing.assert_allclose(data.survey.times, survey.times, atol=1e-12)
    np.testing.assert_array_equal(data.ravel(), np.concatenate(gathers).ravel())


def test_fractional_microseconds_use_revision_2(tmp_path):
    survey, gathers = random_shots(0, 2, sample_interval=1 / 3000)
    with pytest.warns(QdevitoWarning, match="333 µs"):
        write_shots(tmp_path / "a.sgy", survey, gathers)
    assert describe(tmp_path / "a.sgy")["sample_interval"] == pytest.approx(1 / 3000, rel=1e-12)
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as file:
        assert file.tracecount == 10


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.sgy", {"duration": 40, "sample_interval": 0.001}, "40001 samples"),
        ("a.sgy", {"sample_interval": 0.07}, "sample interval 0.07 s"),
        ("a.su", {"sample_interval": 1 / 3000}, "whole microseconds"),
        ("a.sgy", {"start_time": 40, "duration": 41}, "start time 40000 ms"),
        ("a.su", {"start_time": 0.0005}, "start time 0.5 ms"),
        ("a.sgy", {"origin": (3e9, 0)}, "32-bit"),
        ("a.txt", {}, "extension"),
    ],
)
def test_what_a_header_cannot_hold_is_refused_beforehand(tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        check_shots_output(tmp_path / name, random_shots(0, 2, **options)[0])


@pytest.mark.parametrize("name", ["a.sgy", "a.npy"])
def test_bad_gathers_leave_the_old_file(tmp_path, name):
    survey, gathers = random_shots(0, 2)
    (path := tmp_path / name).write_text("old")
    for bad in (gathers[:2], gathers * 2, gathers[::-1], [*gathers[:2], gathers[2] * np.float64(1e300)]):
        with pytest.raises(InputError, match="was not written"):
            write_shots(path, survey, bad)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    write_shots(tmp_path / "b.npy", survey, gathers)
    np.testing.assert_array_equal(np.load(tmp_path / "b.npy"), np.concatenate(gathers))


def test_convert_keeps_headers_and_order(tmp_path):
    traces, headers = small_survey()
    headers = [header | {109: 120, 215: -10, 189: 77, 21: n} for n, header in enumerate(headers)][::-1]
    source = build(tmp_path / "a.sgy", traces, headers, code=3, order="<", binary={3255: 2})
    convert(source, tmp_path / "b.sgy")
    with segyio.open(tmp_path / "b.sgy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], traces)
        for byte in (9, 21, 41, 81, 189):
            assert file.attributes(byte)[:].tolist() == [header[byte] for header in headers]
        assert (file.samples[0], file.bin[3255], bytes(file.text[0][:8])) == (12, 2, b"C 1 TEST")
    with pytest.warns(QdevitoWarning, match="feet"):
        convert(source, tmp_path / "b.su", Headers(sample_interval=0.001))
    assert [describe(tmp_path / "b.su")[key] for key in ("start_time", "sample_interval")] == [0.012, 0.001]
    with pytest.raises(InputError, match="would ignore"):
        convert(source, tmp_path / "c.sgy", Headers(receiver_depth=41))
