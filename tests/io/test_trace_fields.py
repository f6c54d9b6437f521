"""Each header field that bears on a time, an amplitude or a component is applied, or is reported with its key."""

import json
import warnings

import numpy as np
import pytest
from trace_files import build, small_survey

from qdevito import Grid, InputError, QdevitoWarning, Survey, ricker
from qdevito.io import Headers, convert, describe, read_shots, write_shots

pytestmark = pytest.mark.filterwarnings("error::qdevito.QdevitoWarning")
GRID = Grid((101, 21), (10.0, 10.0), (0.0, 0.0))
TRACES, HEADERS = small_survey()
REVISION_2 = {3501: 2, 3507: 1}


@pytest.fixture
def file(tmp_path):
    def write(change=None, traces=TRACES, **options):
        """`change` holds fields, each with one value or one for each trace."""
        values = {byte: np.broadcast_to(value, len(HEADERS)).tolist() for byte, value in (change or {}).items()}
        headers = [header | {byte: each[n] for byte, each in values.items()} for n, header in enumerate(HEADERS)]
        return build(tmp_path / ("a.su" if options.get("su") else "a.sgy"), traces, headers, **options)

    return write


def read(path, **headers):
    return read_shots(path, None, grid=GRID, headers=Headers(**headers))


def samples(data):
    return np.concatenate([gather.traces for gather in data])


@pytest.mark.parametrize("code", [2, 3, 8])
def test_integers_get_their_weighting(file, tmp_path, code):
    powers = np.arange(9) - 2
    path, expected = file({169: powers}, code=code), TRACES * 2.0 ** -powers[:, None]
    np.testing.assert_array_equal(samples(read(path)), expected)
    np.testing.assert_array_equal(samples(read(path, weighting=False)), TRACES)
    convert(path, tmp_path / "b.su")
    np.testing.assert_array_equal(samples(read(tmp_path / "b.su")), expected)


def test_floats_get_their_weighting_on_request(file):
    with pytest.warns(QdevitoWarning, match="N = 3, is not applied.*headers.weighting"):
        np.testing.assert_array_equal(samples(read(file({169: 3}))), TRACES)
    np.testing.assert_array_equal(samples(read(file({169: 3}), weighting=True)), TRACES / 8)
    with pytest.raises(InputError, match="weighting 9000"):
        read(file({169: 9000}, code=3))


def test_transduction_constants_and_millivolts(file):
    mantissas = 1 + np.arange(9)
    path = file({205: mantissas, 209: -2, 211: 1}, binary={3501: 1})
    np.testing.assert_allclose(samples(read(path)), TRACES * mantissas[:, None] / 100, rtol=1e-6)
    units = 2 + np.arange(9) % 2
    np.testing.assert_allclose(samples(read(file({203: units}))), TRACES / 1000.0 ** (units[:, None] - 2), rtol=1e-6)
    # Revision 0 leaves these bytes to anyone, and line numbers are often kept there.
    np.testing.assert_array_equal(samples(read(file({205: mantissas, 211: 300 + mantissas}))), TRACES)


@pytest.mark.parametrize(("kind", "code", "sign"), [(11, 1, -1), (11, 2, 1), (12, 1, 1), (12, 2, -1)])
def test_polarity(file, kind, code, sign):
    path = file({29: kind}, binary={3257: code})
    with warnings.catch_warnings(record=True, action="always") as said:
        np.testing.assert_array_equal(samples(read(path)), sign * TRACES)
    assert len(said) == (sign < 0)
    np.testing.assert_array_equal(samples(read(path, polarity=code)), sign * TRACES)
    np.testing.assert_array_equal(samples(read(path, polarity=3 - code)), -sign * TRACES)


def test_lags_stand_in_for_the_delay(file):
    with pytest.warns(QdevitoWarning, match=r"first sample at -0.01 s.*ignore = \[105, 107\]"):
        assert read(file({105: 140, 107: -40, 215: -10})).survey.start_time == -0.01
    assert read(file({105: 14}), ignore=[105]).survey.start_time == 0
    assert read(file({105: -4, 109: 4})).survey.start_time == 0.004
    with pytest.warns(QdevitoWarning, match="at -0.014 s, but the recording delay .* at 0.004 s"):
        assert read(file({105: 14, 109: 4})).survey.start_time == 0.004
    with pytest.warns(QdevitoWarning, match="no firing delay"):
        assert read(file({107: np.arange(9)})).survey.start_time == 0


@pytest.mark.parametrize(("way", "sign"), [("later", 1), ("earlier", -1)])
def test_applied_statics_are_undone(file, way, sign):
    shifts = np.arange(9) - 3
    data = read(file({103: sign * 2 * shifts}, np.eye(30)[10 + shifts]), positive_static=way)
    np.testing.assert_allclose(data.survey.times[samples(data).argmax(axis=1)], 0.02)


def test_su_has_its_own_time_axis(file):
    survey = read(file({117: 0, "f181": 0.004, "f185": -0.0125}, su=True)).survey
    assert (survey.sample_interval, survey.start_time) == (0.004, -0.0125)
    assert read(file({117: 333, "f181": 1 / 3000}, su=True)).survey.sample_interval == pytest.approx(1 / 3000)
    assert read(file({"f181": 0.002, 109: 100, "f185": 0.1}, su=True)).survey.start_time == 0.1
    # SEG-Y's CDP coordinates, left in place by a conversion.
    assert read(file({181: 6201819, 185: 60742329}, su=True)).survey.start_time == 0


@pytest.mark.parametrize(
    ("change", "options", "message", "cure"),
    [
        ({103: -24}, {}, "static of -24 ms has been applied", {"ignore": 103}),
        ({99: 8, 101: np.arange(9)}, {}, "statics .8 ms at byte 99 and 0 to 8 ms", {"ignore": [99, 101]}),
        ({125: 1, 127: 8, 129: 80, 131: 8000}, {}, "uncorrelated.*8 to 80 Hz", {"ignore": 125}),
        ({}, {"binary": {3249: 1, 3237: 8000}}, "uncorrelated vibroseis .byte 3249", {"ignore": 3249}),
        ({}, {"binary": {3253: 3}}, "automatic gain control", {"ignore": 3253}),
        ({}, {"binary": {3253: 2}}, "spherical divergence", {"ignore": 3253}),
        ({119: 2}, {"binary": {3251: 2}}, "binary gain", {"ignore": 3251}),
        ({}, {"binary": {3259: 5}}, "180°", {"ignore": 3259}),
        ({}, {"binary": {3229: 4}}, "stacked", {"ignore": 3229}),
        ({121: 6 * np.arange(9)}, {}, "gain constant.*0 to 48", {"ignore": 121}),
        ({31: 1 + np.arange(9)}, {}, "vertically summed", {"ignore": 31}),
        ({35: 2}, {}, "tests", {"ignore": 35}),
        ({29: 300}, {}, "code 300", {"ignore": 29}),
        ({203: 5}, {}, "displacement", {"ignore": 203}),
        ({205: 7}, {"binary": {3501: 1}}, "transduction", {"ignore": 205}),
        ({109: 4, 215: 3}, {"binary": {3501: 1}}, "time scalar", {"start_time": 0.012}),
        ({69: 2}, {}, "exponent", {"elevation_scalar": 1}),
        ({41: 0, 65: 80}, {}, "sea floor", {"receiver_depth": 65}),
        ({"f181": 0.004}, {"su": True}, "d1 .* is 0.004, but dt .* is 2000 µs", {"sample_interval": 0.004}),
        ({"f185": 0.2, 109: 8}, {"su": True}, "f1 .* is 0.2 s, but delrt .* is 8 ms", {"start_time": 0.2}),
        ({"f197": 0.5}, {"su": True}, "ungpow", {"ignore": 197}),
        ({337: 55.0}, {"binary": REVISION_2}, "Byte 73 .* byte 337", {"ignore": 337}),
        ({281: 5.0}, {"binary": REVISION_2}, "below the surface", {"receiver_depth": [281, -41]}),
        ({217: 1}, {}, "vibratory and vertical.*force_z", {"ignore": 217}),
    ],
)
def test_what_is_not_applied_is_reported_until_it_is_settled(file, change, options, message, cure):
    path = file(change, **options)
    with pytest.warns(QdevitoWarning, match=f"a.s.*{message}") as said:
        read(path)
    assert str(said[0].message).partition(": ")[2] in describe(path)["notes"]
    read(path, **cure)


def test_a_layout_stanza_and_feet_in_the_text_are_reported(file):
    stanza = "((SEG:Layout:text/xml))".ljust(3200).encode()
    with pytest.warns(QdevitoWarning, match="SEG:Layout"):
        read(file(binary={3501: 2, 3505: 1}, between=stanza))
    path = file()
    path.write_bytes("C 1 COORDINATES IN FEET".ljust(80).encode("cp037") + path.read_bytes()[80:])
    with pytest.warns(QdevitoWarning, match="speaks of feet"):
        read(path)
    read(path, unit="ft")


def test_flags_that_ordinary_files_carry_are_only_noted(file):
    path = file({31: 1, 95: 20, 113: 10, 121: 24, 125: 1, 149: 3, 217: 4}, binary={3249: 1, 3251: 1, 3253: 1})
    np.testing.assert_array_equal(samples(read(path)), TRACES)
    assert len(describe(path)["notes"]) == 5


def test_many_files_draw_one_warning(tmp_path):
    for shot in range(3):
        build(tmp_path / f"{shot}.sgy", TRACES, [header | {9: header[9] + 3 * shot, 103: 4} for header in HEADERS])
    with pytest.warns(QdevitoWarning, match=r"0.sgy \(and 2 more\)") as said:
        read(tmp_path / "*.sgy")
    assert len(said) == 1


@pytest.mark.parametrize(("change", "su"), [({29: 25}, False), ({29: 130}, True), ({29: 118}, True)])
def test_traces_that_are_not_in_time_are_refused(file, change, su):
    with pytest.raises(InputError, match=rf"Byte 29 \({change[29]}\)"):
        read(file(change, su=su))


@pytest.mark.parametrize("order", "<>")
def test_the_extension_header_overrides(file, tmp_path, order):
    x = np.array([header[81] for header in HEADERS]) + 0.125
    change = {9: 0, 257: [header[9] for header in HEADERS], 81: 0, 353: x, 41: 0, 281: 30.25, 297: 10.5, 385: 2000.25}
    path = file(change, binary=REVISION_2, order=order)
    with pytest.warns(QdevitoWarning, match="not a whole number"):
        convert(path, tmp_path / "b.sgy")
    for survey in (read(path).survey, read(tmp_path / "b.sgy").survey):
        np.testing.assert_array_equal(np.concatenate(survey.receivers), np.column_stack([x, np.full(9, 30.25)]))
        assert survey.sources.tolist() == [[100, 10.5], [200, 10.5], [300, 10.5]]
        assert survey.sample_interval == pytest.approx(0.00200025, rel=1e-12)


def test_components_are_picked_by_the_receiver_type(tmp_path):
    codes = (11, 12, 14, 16384 + 13)
    headers = [header | {29: code} for header in HEADERS for code in codes]
    path = build(tmp_path / "a.sgy", [n * trace for trace in TRACES for n in (1, 2, 3, 4)], headers)
    with pytest.warns(QdevitoWarning, match="9 pressure, 9 vertical, 9 in-line, 9 cross-line.*receiver_type"):
        np.testing.assert_array_equal(samples(read(path)), TRACES)
    for factor, kind in ((1, "pressure"), (2, "velocity_z"), (3, "acceleration_x")):
        data = read_shots(path, None, grid=GRID, receiver_type=kind)
        np.testing.assert_array_equal(samples(data), factor * TRACES)
    assert describe(path)["components"] == dict.fromkeys(("pressure", "vertical", "in-line", "cross-line"), 9)
    with pytest.warns(QdevitoWarning, match="repeat the shot and the receiver position"):
        read(path, ignore=29)


def test_one_component_names_itself(file):
    assert read(file({29: 12})).survey.receiver_type == "velocity_z"
    assert read(file({29: 15, 203: 7})).survey.receiver_type == "acceleration_z"
    assert read(file({29: 143}, su=True)).survey.receiver_type == "velocity_z"
    assert read_shots(file(), None, receiver_type="velocity_x").survey.receiver_type == "velocity_x"
    with pytest.warns(QdevitoWarning, match="'pressure' is used.*vertical"):
        assert len(samples(read_shots(file({29: 12}), None, receiver_type="pressure"))) == 9
    with pytest.raises(InputError, match="'pressure', but by byte 29 the traces are 5 vertical, 4 in-line"):
        read_shots(file({29: [12, 14] * 4 + [12]}), None, receiver_type="pressure")


def test_a_radial_component_points_away_from_the_source(file):
    data = read_shots(file({29: 17, 73: 230}), None, receiver_type="velocity_x")
    signs = np.sign([header[81] - 230 for header in HEADERS])
    np.testing.assert_array_equal(samples(data), signs[:, None] * TRACES)


@pytest.mark.parametrize(("source", "receiver"), [("force_z", "acceleration_x"), ("pressure", "velocity_z")])
def test_written_shots_keep_their_types(tmp_path, source, receiver):
    survey = Survey([[0, 5]], [[9, 5], [20, 5]], ricker(20), 0.1, 0.004, source_type=source, receiver_type=receiver)
    write_shots(tmp_path / "a.sgy", survey, [np.ones((2, 26))])
    found = read(tmp_path / "a.sgy").survey
    assert (found.source_type, found.receiver_type) == (source, receiver)


def test_a_copy_keeps_its_flags_or_says_so(file, tmp_path):
    path = file({103: 25, 109: 120, 215: -10}, binary={3253: 3, 3257: 1})
    convert(path, tmp_path / "b.sgy")
    assert describe(tmp_path / "b.sgy")["notes"] == describe(path)["notes"]
    with pytest.warns(QdevitoWarning, match="without the polarity code .* amplitude recovery"):
        convert(path, tmp_path / "b.su")


def wiggles(seed):
    rng = np.random.default_rng(seed)
    decay = np.exp(-rng.uniform(0, 20) * np.linspace(0, 1, 400))
    return rng.standard_normal((9, 400)) * decay * 10 ** rng.uniform(-9, 6)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("true", "stated"), [(1, 5), (5, 1), (2, 5), (2, 1), (5, 2), (1, 2)])
def test_a_format_code_that_the_samples_belie(file, seed, true, stated):
    traces = wiggles(seed)
    traces = np.rint(traces / np.abs(traces).max() * 10 ** (5 + seed)) if true == 2 else traces
    expected = samples(read(file(traces=traces, code=true)))
    path = file(traces=traces, code=true, binary={3225: stated})
    with pytest.raises(InputError, match=f"format code {stated}.*headers.format = {true} "):
        read(path)
    np.testing.assert_array_equal(samples(read(path, format=true)), expected)


def test_unnormalised_ibm_floats_are_not_taken_for_ieee(file):
    path = file(traces=wiggles(0), code=1)
    expected, raw = samples(read(path)), bytearray(path.read_bytes())
    words = np.frombuffer(raw, ">u4", offset=3600).reshape(9, -1)[:, 60::3]
    words[:] = (words & 0xFF000000) + (1 << 24) | (words & 0xFFFFFF) >> 4
    path.write_bytes(raw)
    np.testing.assert_allclose(samples(read(path)), expected, rtol=2e-5)


def test_samples_in_the_other_byte_order(file):
    raw = bytearray((path := file(traces=wiggles(1))).read_bytes())
    np.frombuffer(raw, ">u4", offset=3600).reshape(9, -1)[:, 60:].byteswap(inplace=True)
    path.write_bytes(raw)
    with pytest.raises(InputError, match="other byte order"):
        read(path)


def test_public_files_draw_no_false_alarm(public_data):
    quiet = (
        "field_line_pyrefra/pyrefra_line.sgy",
        "gathers/shots_static_nmo_w.su",
        "gathers/unit_test*.segy",
        "vsp/*.sgy",
    )
    for name in quiet:
        read_shots(public_data / name, None)
    for name in json.loads((public_data / "segy_expected.json").read_text()):
        notes = " ".join(describe(public_data / name)["notes"])
        assert "headers.format" not in notes and "offset header" not in notes and "lag times" not in notes, name
