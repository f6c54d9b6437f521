import json

import numpy as np
import pytest
import segyio
from command_line import qdevito

import qdevito as qd


def saved(folder, text, encoding="utf-8"):
    (folder / "table.csv").write_bytes(text.encode(encoding))
    return folder / "table.csv"


@pytest.fixture
def field_file(tmp_path):
    """Records 101 to 103, of channels 11 to 22. Channel 12 of record 102 is marked dead."""
    survey = qd.Survey([[x, 0] for x in (0, 50, 100)], [[10 * n, 0] for n in range(12)], qd.ricker(20), 0.796, 0.004)
    qd.io.write_shots(path := tmp_path / "raw.sgy", survey, np.random.default_rng(0).standard_normal((3, 12, 200)))
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        for number in range(36):
            file.header[number].update({9: 101 + number // 12, 13: 11 + number % 12, 29: 2 if number == 13 else 1})
    return path


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("0 0.1\n1524 0.75\n", "utf-8"),
        ("Top mute;\r\nTWT (ms);Offset (ft)\r\n100,0;0\r\n750,0;5000\r\n;\r\n", "utf-16"),
        ("# offset_km\ttime\n0\t0.1\n1.524e0\t0.75  # far\n", "utf-8-sig"),
    ],
)
def test_a_mute_in_any_spelling(tmp_path, text, encoding):
    mute = qd.io.read_mute(saved(tmp_path, text, encoding))
    np.testing.assert_allclose([mute.offsets, mute.times], [[0, 1524], [0.1, 0.75]])
    assert mute.shots is None


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,5\n2,7\n", [(1, 5), (2, 7)]),
        ("Trace No.;Shot #;Reason\r\n5;1;hum\r\n;2;misfire\r\n9;;loose\r\n", [(1, 5), (2, None), (None, 9)]),
        ("shot\n3\n", [(3, None)]),
        ("FFID,Chan\n102,14\n103,\n", [(2, 3), (3, None)]),
        ("channel\n12\n13\n", [(1, 2), (3, 2), (1, 3), (2, 2), (3, 3)]),
    ],
)
def test_a_kill_list_by_count_or_by_header(tmp_path, field_file, text, expected):
    assert qd.io.read_kills(saved(tmp_path, text), qd.io.read_shots(field_file, None)) == expected


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (qd.io.read_kills, "shot,trace\n1,2\n1,2.5\n", "line 3: 2.5 is no shot"),
        (qd.io.read_kills, "shot,trace\n0,2\n", "line 2: 0 is no shot"),
        (qd.io.read_kills, "shot,trace\n1,2\n#REF!,3\n2,4\n", "line 3: #REF! is no number"),
        (qd.io.read_kills, "shot,geophone\n1,2\n", "name them shot and trace"),
        (qd.io.read_kills, "4\n5\n", "name them shot and trace"),
        (qd.io.read_kills, "ffid,channel\n7,11\n", "line 2: 0 shots have the ffid 7; theirs run from 101 to 103"),
        (qd.io.read_kills, "ffid,channel\n101,3\n", "line 2: no live trace"),
        (qd.io.read_mute, "offset,time\n0,0.1\n50,\n", "line 3"),
        (qd.io.read_mute, "offset,time\n50,0.1\n50,0.2\n", "table.csv: The offset 50 m is picked at both"),
        (qd.io.read_mute, "offset,velocity\n0,1500\n", "name them offset, time"),
        (qd.io.read_mute, "cdp,offset,time\n7,0,0.1\n9,50,0.2\n", "'cdp'"),
        (qd.io.read_mute, "offset (s),time\n0,0.1\n", "offset is in 's'"),
    ],
)
def test_bad_tables(tmp_path, field_file, reader, text, message):
    with pytest.raises(qd.InputError, match=message):
        reader(saved(tmp_path, text), qd.io.read_shots(field_file, None))


def test_a_job_edits_as_python_does(tmp_path, field_file):
    (tmp_path / "kills.csv").write_text("ffid,channel\n102,14\n")
    (tmp_path / "top.csv").write_text("ffid,offset,time (ms)\n101,0,100\n103,0,200\n")
    (job := tmp_path / "job.toml").write_text("""
        survey.data = "raw.sgy"
        [process]
        kill = "kills.csv"
        remove_dc = true
        despike = 4
        kill_outliers = true
        balance = "channel"
        fan = [600, 900]
        point_to_line = [[0, 1800], [1, 2500]]
        top_mute = { file = "top.csv", taper = 0.02 }
        bottom_mute = { offsets = [0, 100], times = [0.6, 0.7] }
    """)
    qdevito("check", job)
    qdevito("process", job, "-o", tmp_path / "clean.sgy")
    expected = qd.process(
        qd.io.read_shots(field_file, None),
        kill=[(2, 3)],
        remove_dc=True,
        despike=4,
        kill_outliers=True,
        balance="channel",
        fan=(600, 900),
        point_to_line=[[0, 1800], [1, 2500]],
        top_mute=qd.PickedMute([0, 0], [0.1, 0.2], [1, 3], 0.02),
        bottom_mute=qd.PickedMute([0, 100], [0.6, 0.7]),
    )
    np.testing.assert_array_equal(qd.io.read_shots(tmp_path / "clean.sgy", None).ravel(), expected.ravel())
    assert json.loads((tmp_path / "clean.sgy.json").read_text())["outliers"] == []
    assert "job.toml: process.kill = [9, 1]" in qdevito("check", job, "--set", "process.kill=[[9,1]]", status=2).err
