import json

import numpy as np
import pytest
import segyio
from command_line import qdevito, settings

import qdevito as qd
from qdevito import io

SPIKES = np.zeros((2, 5, 251), np.float32)
SPIKES[:, :, 100] = np.arange(1, 11).reshape(2, 5)


@pytest.fixture
def shots(tmp_path):
    receivers = [[500_000 + 30 * n, 6_700_000 + 40 * n, 7] for n in range(1, 6)]
    survey = qd.Survey([[500_000, 6_700_000, 5], [500_015, 6_700_020, 5]], receivers, qd.ricker(20), 0.5, 0.002)
    io.write_shots(tmp_path / "map.sgy", survey, SPIKES)
    return tmp_path / "map.sgy"


def test_info_on_traces(shots, tmp_path):
    facts = json.loads(qdevito("info", shots, "--json", "--plot", tmp_path / "look.png").out)
    expected = {"traces": 10, "samples": 251, "sample_interval": 0.002, "shots": 2, "min": 0, "max": 10}
    assert facts.items() >= expected.items()
    assert (tmp_path / "look.png").read_bytes().startswith(b"\x89PNG")
    printed = qdevito("info", shots, "--header", "receiver_depth=41").out
    assert "[-7, -7]" in printed
    assert "[6700000, 6700020]" in printed


def test_traces_convert_in_file_order(shots, tmp_path):
    qdevito("convert", shots, tmp_path / "traces.npy")
    np.testing.assert_array_equal(np.load(tmp_path / "traces.npy"), SPIKES.reshape(10, -1))


def test_flags_say_what_a_raw_grid_does_not(tmp_path):
    velocity = np.arange(1500.0, 1512).reshape(4, 3)
    (velocity.T / 1000).astype(">f8").copy().tofile(tmp_path / "v.bin")
    flags = ["--shape", "4,3", "--spacing", "12.5", "--origin", "-50,0", "--axes", "zx", "--unit", "km/s"]
    qdevito("convert", tmp_path / "v.bin", tmp_path / "v.nc", *flags, "--dtype", ">f8")
    facts = json.loads(qdevito("info", tmp_path / "v.nc", "--json").out)
    assert (facts["shape"], facts["spacing"], facts["origin"]) == ([4, 3], [12.5, 12.5], [-50, 0])
    np.testing.assert_allclose(io.read_grid(tmp_path / "v.nc").values, velocity)


def test_a_refusal_names_the_flag_that_settles_it(tmp_path):
    np.ones(12, "f4").tofile(raw := tmp_path / "v.bin")
    assert qdevito("info", raw, status=2).err.endswith("Use --shape.\n")
    assert qdevito("convert", raw, tmp_path / "v.nc", "--shape", "4,3", status=2).err.endswith("Use --spacing.\n")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--header", "reciever_depth=41"], "Did you mean 'receiver_depth'?"),
        (["--header", "41"], "write key=value"),
        (["--header", "shot=nine"], "--header shot = 'nine' has the wrong form"),
        (["--shape", "4,three"], "--shape 4,three"),
    ],
)
def test_bad_flags(shots, flags, message):
    assert message in qdevito("info", shots, *flags, status=2).err


def test_an_input_is_never_replaced(shots):
    job = shots.with_name("job.toml")
    job.write_text('survey.data = "*.sgy"\nprocess.high_cut = 60\n')
    before = shots.read_bytes()
    assert "would be lost" in qdevito("convert", shots, shots, status=2).err
    assert "would be lost" in qdevito("process", job, "-o", shots, status=2).err
    assert shots.read_bytes() == before


def test_process_rotates_and_filters(shots, tmp_path):
    job, clean = tmp_path / "job.toml", tmp_path / "out" / "clean.segy"
    job.write_text('[survey]\ndata = "map.sgy"\n')
    assert "holds no step" in qdevito("process", job, "-o", clean, status=2).err
    qdevito("process", job, "-o", clean, *settings("survey.frame=line", "process.high_cut=60"))
    with segyio.open(clean, ignore_geometry=True) as file:
        assert file.attributes(segyio.TraceField.offset)[:5].tolist() == [50, 100, 150, 200, 250]
        spectrum, frequencies = np.abs(np.fft.rfft(file.trace[0])), np.fft.rfftfreq(251, 0.002)
    assert spectrum[frequencies < 40] == pytest.approx(1, abs=0.02)
    assert spectrum[frequencies > 65].max() < 0.02
    assert sorted(path.name for path in clean.parent.iterdir()) == ["clean.png", "clean.segy", "clean.segy.json"]


def test_process_names_the_step_at_fault(shots, tmp_path):
    (job := tmp_path / "job.toml").write_text('survey.data = "map.sgy"\nprocess.high_cut = 6000\n')
    assert "job.toml: process.high_cut = 6000" in qdevito("process", job, "-o", tmp_path / "a.su", status=2).err
