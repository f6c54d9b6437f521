import subprocess
import sys
import warnings

import h5py
import numpy as np
import pytest
from trace_files import build, file_header, small_survey, trace_header

from qdevito import Grid, InputError
from qdevito.io import describe, read_grid, read_log, read_points, read_shots, read_wavelet, write_grid

TRACES, HEADERS = small_survey()
CAPPED = "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))\n"
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs a working cap on memory")


def run_capped(script, *arguments):
    command = [sys.executable, "-c", CAPPED + script, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr
    return result.stdout.splitlines()


@pytest.mark.parametrize("su", [False, True])
def test_every_truncation_names_its_trace(tmp_path, su):
    whole = build(path := tmp_path / "a.dat", TRACES, HEADERS, su=su).read_bytes()
    start = 0 if su else 3600
    for kept in range(2 * 360 + 1, 9 * 360, 37):
        if kept % 360:
            path.write_bytes(whole[: start + kept])
            with pytest.raises(InputError, match=rf"a.dat is truncated.* trace {kept // 360 + 1} "):
                describe(path)


@pytest.mark.parametrize(("code", "value"), [(5, np.nan), (5, -np.inf), (6, np.nan), (1, 1e70)])
def test_samples_that_are_not_finite(tmp_path, code, value):
    traces = TRACES.astype(float)
    traces[6, 11] = value
    with pytest.raises(InputError, match=r"a.sgy: trace 7 .* sample 12"):
        read_shots(build(tmp_path / "a.sgy", traces, HEADERS, code=code), None)


@linux_only
def test_absurd_sizes_are_refused_under_a_cap_on_memory(tmp_path):
    bare = [header | {115: 0} for header in HEADERS]
    claims = [{3221: 65535}, {3221: 0}, {3225: 99}, {3501: 1, 3505: 32767}, {3501: 1, 3505: -1}]
    claims += [{3501: 2, byte: 2**31 - 1} for byte in (3269, 3507, 3513, 3521, 3529)]
    for number, claim in enumerate(claims):
        build(tmp_path / f"{number}.sgy", TRACES, bare, binary=claim)
    build(tmp_path / "a.su", TRACES, [h | {115: 65535} if n == 3 else h for n, h in enumerate(HEADERS)], su=True)
    (tmp_path / "a.rsf").write_bytes(b'n1=99999999 n2=99999999 in="stdin"\n\x0c\x0c\x04' + bytes(400))
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": (10**6, 10**6)})
    with h5py.File(tmp_path / "a.h5", "w") as store:
        store.create_dataset("v", (10**6, 10**6), "f4", chunks=(10, 10))
    script = """
from qdevito import InputError, io
for path in sys.argv[1:]:
    try:
        print("read", io.describe(path))
    except InputError as error:
        print(error)
"""
    paths = sorted(tmp_path.iterdir())
    for path, line in zip(paths, run_capped(script, *paths), strict=True):
        assert line.startswith(str(path)) and "llocate" not in line, line


@linux_only
@pytest.mark.slow
def test_five_gigabytes_are_indexed_without_being_loaded(tmp_path):
    samples, fold, shots = 30_000, 100, 420
    size = 240 + 4 * samples
    with (path := tmp_path / "large.sgy").open("wb") as file:
        file.write(file_header({3217: 1000, 3221: samples, 3225: 5}))
        for trace in range(fold * shots):
            file.seek(3600 + trace * size)
            fields = {9: trace // fold + 1, 73: trace // fold, 81: trace % fold, 115: samples}
            file.write(trace_header(fields) + np.array([trace], ">f4").tobytes())
        file.truncate(3600 + fold * shots * size)
    assert path.stat().st_size > 5e9
    script = """
from qdevito import io, ricker
data = io.read_shots(sys.argv[1], ricker(10))
print(len(data), data[-1].traces[-1, 0], *[line for line in open("/proc/self/status") if "VmHWM" in line], end="")
"""
    try:
        count, last, _, kilobytes, _ = run_capped(script, path)[0].split()
    finally:
        path.unlink()
    assert (int(count), float(last)) == (shots, fold * shots - 1)
    assert int(kilobytes) < 150_000


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_pickles_never_run(tmp_path):
    np.save(tmp_path / "a.npy", np.array([Trap(tmp_path / "ran")]), allow_pickle=True)
    for read in (describe, read_points, read_wavelet):
        with pytest.raises(InputError, match=r"a\.npy"):
            read(tmp_path / "a.npy")
    assert not (tmp_path / "ran").exists()


def grid_file(path):
    write_grid(path, TRACES, Grid(TRACES.shape, (5.0, 5.0), (0.0, 0.0)))


def text_file(text):
    return lambda path: path.write_text(text)


LAS = "~V\nVERS. 2.0:\nWRAP. NO:\n~W\nNULL. -999.25:\n~C\nDEPT.M:\nDT.US/F:\n~A\n10 100\n11 110\n12 120\n"
READERS = {
    "a.sgy": (lambda path: build(path, TRACES[:3], HEADERS[:3], binary={3501: 2}), describe),
    "b.sgy": (lambda path: build(path, TRACES, HEADERS), lambda path: read_shots(path, None).ravel()),
    "a.su": (lambda path: build(path, TRACES, HEADERS, su=True), lambda path: read_shots(path, None).ravel()),
    "grid.sgy": (grid_file, read_grid),
    "a.rsf": (grid_file, read_grid),
    "a.npy": (grid_file, read_grid),
    "points.csv": (text_file("x,z\n1.5,2\n3,4.5\n5,6\n"), read_points),
    "wavelet.csv": (text_file("t;a\n0;0\n0,002;1\n0,004;-0,5\n"), read_wavelet),
    "log.csv": (text_file("depth,vp\n1,2000\n2,\n3,2100\n"), read_log),
    "log.las": (text_file(LAS), read_log),
}


@pytest.mark.parametrize("name", READERS)
def test_random_damage_gives_a_result_or_an_input_error(tmp_path, name):
    make, read = READERS[name]
    make(path := tmp_path / name)
    whole, rng, refused = np.fromfile(path, np.uint8), np.random.default_rng(0), 0
    read(path)
    for _ in range(120):
        damaged = whole.copy()
        # Most of the damage goes where the headers are.
        places = rng.integers(0, len(whole), 2) if rng.random() < 0.3 else rng.integers(0, min(len(whole), 600), 3)
        places = places + 3200 if name.endswith("sgy") and places.max() < 600 and rng.random() < 0.7 else places
        damaged[places] = rng.choice([0, 255, 127, 128, *b'1-.,;"\n e', *whole[:40]], len(places))
        damaged[: len(whole) if rng.random() < 0.8 else rng.integers(len(whole))].tofile(path)
        try:
            with warnings.catch_warnings(action="ignore"):
                read(path)
        except InputError as error:
            assert name in str(error)
            refused += 1
    assert refused > 10
