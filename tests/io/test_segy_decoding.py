import hashlib
import json

import numpy as np
import pytest
from trace_files import FORMAT_CODES, SIGNED, UNSIGNED, build, small_survey

from qdevito import InputError
from qdevito.io import Headers, convert, describe, read_shots


def samples_of(path):
    convert(path, path.with_name("samples.npy"))
    return np.load(path.with_name("samples.npy"))


def test_every_public_file_decodes_to_its_checksum(public_data, tmp_path):
    expected = json.loads((public_data / "segy_expected.json").read_text())
    assert len(expected) >= 28
    for name, facts in expected.items():
        convert(public_data / name, tmp_path / "a.npy")
        samples, info = np.load(tmp_path / "a.npy"), describe(public_data / name)
        assert hashlib.sha256(samples.astype("<f4").tobytes()).hexdigest() == facts["sha256_float32_le"], name
        assert [info[key] for key in ("traces", "samples", "min", "max")] == [
            facts[key] for key in ("traces", "samples", "min", "max")
        ], name
        microseconds = facts["dt_us_trace_header"] or facts["dt_us_binary_header"]
        assert info["sample_interval"] == (microseconds / 1e6 if microseconds else None), name
        assert f"{facts['endian']}-endian" in info["format"], name


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", FORMAT_CODES)
def test_every_format_under_any_name(tmp_path, code, order):
    rng = np.random.default_rng(code)
    bits = min(24, 8 * (SIGNED | UNSIGNED).get(code, 3))
    traces = rng.integers(0, 2**bits, rng.integers(1, 40, 2)) - (0 if code in UNSIGNED else 2 ** (bits - 1))
    traces = traces / 16 if code in (1, 5, 6) else traces
    name = rng.choice(["a.SGY", "a.dat", "a", "a.su", "a.bin"])
    np.testing.assert_array_equal(samples_of(build(tmp_path / name, traces, code=code, order=order)), traces)


# 257 and 1028 read the same in both byte orders.
@pytest.mark.parametrize("samples", [1, 50, 257, 1028])
@pytest.mark.parametrize("count", [1, 7])
@pytest.mark.parametrize("order", "<>")
def test_su_in_either_order(tmp_path, order, count, samples):
    traces = np.random.default_rng(samples).standard_normal((count, samples), np.float32)
    np.testing.assert_array_equal(samples_of(build(tmp_path / "a.segy", traces, su=True, order=order)), traces)


END_TEXT = "((SEG: EndText))".ljust(3200)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    "options",
    [
        {"binary": {3501: 1, 3505: 2}, "between": b" " * 6400},
        {"binary": {3501: 1, 3505: -1}, "between": b" " * 3200 + END_TEXT.encode("cp037")},
        {"binary": {3501: 2, 3505: -1}, "between": END_TEXT.encode()},
        {"binary": {3505: 12345, 3269: 77, 3513: 5}},
        {"binary": {3221: 0}},
        {"binary": {3221: 65535}},
        {"binary": {3501: 2, 3221: 0, 3269: 30, 3513: 9}},
        {"binary": {3501: 2, 3507: 2}, "extra": bytes(480)},
        {"binary": {3501: 2, 3521: 3700}, "between": bytes(100)},
        {"binary": {3501: 2, 3529: 1}, "after": b" " * 3200},
        {"binary": {3501: 2, 3529: -1, 3513: 9}, "after": b" " * 6400},
    ],
    ids=lambda options: str(options["binary"]),
)
def test_revisions_and_their_extras(tmp_path, options, order):
    traces, headers = small_survey()
    np.testing.assert_array_equal(samples_of(build(tmp_path / "a", traces, headers, order=order, **options)), traces)


@pytest.mark.parametrize("seed", range(5))
def test_traces_of_unequal_length_are_padded(tmp_path, seed):
    rng = np.random.default_rng(seed)
    traces, headers = small_survey()
    lengths = np.r_[30, rng.integers(5, 31, 8)]
    path = build(tmp_path / "a.sgy", [trace[:n] for trace, n in zip(traces, lengths, strict=True)], headers)
    padded = traces * (np.arange(30) < lengths[:, None])
    np.testing.assert_array_equal(samples_of(path), padded)
    np.testing.assert_array_equal(read_shots(path, None).ravel(), padded.ravel())


def test_sample_interval_must_be_settled(tmp_path):
    traces, headers = small_survey()
    clash = build(tmp_path / "a.sgy", traces, headers, binary={3217: 4000})
    with pytest.raises(InputError, match=r"0.002 s and 0.004 s. Set headers.sample_interval"):
        read_shots(clash, None)
    assert read_shots(clash, None, headers=Headers(sample_interval=0.004)).survey.sample_interval == 0.004
    silent = build(tmp_path / "a.su", traces, [header | {117: 0} for header in headers], su=True)
    with pytest.raises(InputError, match="give no sample interval"):
        read_shots(silent, None)


def test_time_scalar(public_data):
    assert describe(public_data / "segy_formats/segyio/delay-scalar.sgy")["start_time"] == 1.0
