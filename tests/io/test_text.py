import numpy as np
import pytest
from trace_files import build

from qdevito import InputError, QdevitoWarning, ricker
from qdevito.io import read_log, read_points, read_text, read_wavelet, write_wavelet


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        return tmp_path / "a.csv"

    return write


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings(file, encoding, newline):
    assert read_text(file(f"# Köhn, µs{newline}a = 1", encoding)) == "# Köhn, µs\na = 1\n"


def test_a_guessed_code_page_is_announced(file):
    with pytest.warns(QdevitoWarning, match="Windows-1252"):
        assert read_text(file("Köhn\n", "cp1252")) == "Köhn\n"
    (mixed := file("")).write_bytes("µs ".encode() + "Köhn\n".encode("cp1252"))
    with pytest.warns(QdevitoWarning, match="Windows-1252"):
        assert read_text(mixed) == "µs Köhn\n"


@pytest.mark.parametrize("seed", range(60))
def test_points_survive_any_dialect(file, seed):
    rng = np.random.default_rng(seed)
    points = rng.uniform(-5000, 7e6, (rng.integers(1, 6), rng.integers(2, 4))).round(2)
    separator, mark = rng.choice([",", ", ", ";", "\t", "|", " ", "   "]), rng.choice([".", ","])
    quote = '"' * (rng.random() < 0.2 or (mark == "," and "," in separator))
    rows = [[f"{quote}{value:.2f}{quote}".replace(".", mark) for value in point] for point in points]
    if rng.random() < 0.6:
        rows = [["X (m)", "Y (m)", "Depth"] if points.shape[1] == 3 else ["x", "z"], *rows]
        order = rng.permutation(points.shape[1])
        rows = [[f"S{n}" if n else "name", *np.array(row)[order]] for n, row in enumerate(rows)]
    lines = [rng.choice(["", "Line seven", "# exported 2024", "North Sea survey: shots"])]
    lines += [separator.join(row) + "\n" * (rng.random() < 0.2) for row in rows]
    text = rng.choice(["\n", "\r\n"]).join(lines)
    np.testing.assert_array_equal(read_points(file(text, rng.choice(["utf-8-sig", "utf-16"]))), points, text)


@pytest.mark.parametrize(
    "text",
    [
        "1250,25\n2500,50",
        "x;z\n1.250,0;25\n2.500,0;50\n;\n",
        'x,z\n"1,250.0",25\n"2,500.0",50',
        "x;z\n1\xa0250;25\n2 500;50",
        "# x z\n1.25e+03 2.5D1 # first\n2500 50",
        ",x,z\n0,1250,25\n1,2500,50",
        "shot,a,b\n1,1250,25\n2,2500,50",
        "x_km,elevation\n1.25,−25\n2.5,-50",
        "x,z\nkm,m\n1.25,25\n2.5,50",
        "Station,\n,\n1250,25\n2500,50",
        "sep=,\n1250,25\n2500,50",
        "sep=;\nx;z\n1250;25\nx;z\n2500;50",
    ],
)
def test_points_as_people_write_them(file, text):
    assert read_points(file(text)).tolist() == [[1250, 25], [2500, 50]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1O0,25\n200,25\n300,25", "line 1"),
        ("100,25\n200\n300,25", "line 2"),
        ("x,z\n100,25\n200,\n300,25", "line 3: column z"),
        ("x,z\n#DIV/0!,25\n200,25", "line 2: column x"),
        ("x,z\n100,5,25\n200,5,25", "names 2 columns"),
        ("x;z\n1.250;25\n2.500;50", "may be 1.25 or 1250"),
        ("x,y,z\n1 m,2,3\n4 m,5,6", "units in its cells"),
        ("x,y,z\n,2,3\n,5,6", "name them"),
        ("name,x,z\na,1,2\nb,3,4\nTotal,4,6", "line 4"),
        ("x (furlong),z\n1,2", "furlong"),
        ("1,2,3,4\n5,6,7,8", "x, y, z"),
        ("x,z\n", "no rows of numbers"),
    ],
)
def test_doubtful_points_are_refused(file, text, message):
    with pytest.raises(InputError, match=f"a.csv.*{message}"):
        read_points(file(text))


def test_wavelet_files(file, tmp_path):
    samples = [0, -0.25, 1, 0.5]
    np.save(tmp_path / "a.npy", samples)
    for wavelet in (
        read_wavelet(file("0,0\n0.002,-0.25\n0.004,1\n0.006,0.5")),
        read_wavelet(file("amplitude;Time [ms]\n-0,25;2\n1;4\n0,5;6")),
        read_wavelet(file("amplitude\n0\n-0,25\n1\n0,5"), 0.002),
        read_wavelet(tmp_path / "a.npy", 0.002),
        read_wavelet(build(tmp_path / "a.su", [samples], su=True)),
    ):
        assert (wavelet.samples.tolist(), wavelet.sample_interval) == (samples, pytest.approx(0.002))
    write_wavelet(tmp_path / "b.csv", ricker(17))
    np.testing.assert_allclose(read_wavelet(tmp_path / "b.csv").spectrum([5, 17]), ricker(17).spectrum([5, 17]))


@pytest.mark.parametrize(
    ("text", "interval", "message"),
    [
        ("0\n1\n0", None, "sample_interval"),
        ("0,0\n2,1\n4,0", None, "looks like ms"),
        ("0,0\n0.002,1\n0.008,0", None, "even steps"),
        ("86400,0\n86400.002,1\n86400.004,0", None, "from the shot"),
        ("0,0\n0.002,1\n0.004,0", 0.001, "sampled at 0.002"),
        ("0,0\n0.002,0", None, "not all zero"),
    ],
)
def test_doubtful_wavelets_are_refused(file, text, interval, message):
    with pytest.raises(InputError, match=message):
        read_wavelet(file(text), interval)


LAS = """~Version
VERS. 2.0 :
WRAP. NO :
~Well
NULL. -999.25 :
~Curve
DEPT.F : depth
DT  .US/F : sonic
RHOB.G/CC : density
NPHI.% : porosity
~ASCII
200.0 100.0 -999.25 30.0
100.0 152.4 2.25 20.0
"""


@pytest.mark.parametrize("text", [LAS, "DEPT;DT;RHOB;NPHI\nft;µs/ft;g/cm³;%\n200;100;-999,25;30\n100;152,4;2,25;20"])
def test_logs_come_out_in_si_units(file, text):
    log = read_log(file(text, "utf-16"))
    np.testing.assert_allclose(log.depth, [30.48, 60.96])
    np.testing.assert_allclose([log.velocity, log.density, log["nphi"]], [[2000, 3048], [2250, np.nan], [0.2, 0.3]])
    with pytest.raises(InputError, match="Did you mean 'NPHI'"):
        log["phi"]


def test_a_sonic_needs_its_unit(file):
    path = file("depth,dt\n1,500\n2,400")
    with pytest.raises(InputError, match="us/m or us/ft"):
        _ = read_log(path).velocity
    np.testing.assert_allclose(read_log(path, units={"dt": "us/m"}).velocity, [2000, 2500])


def test_public_logs(public_data):
    las, table = (read_log(public_data / "wells" / name) for name in ("F03-2_logs.las", "qsiwell2.csv"))
    assert np.isnan([las.velocity[0], table.density[0]]).all()
    np.testing.assert_allclose([las.velocity[1], las.density[1]], [1e6 / 524.9269, 2048.8999])
    np.testing.assert_allclose([table.velocity[1], table.density[1]], [2296.7, 2240.104])
