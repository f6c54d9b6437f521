"""The fixed-column navigation formats. SPS point files are read, and the others are refused by name."""

import re
from pathlib import Path

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.io.units import FOOT

# Both revisions of SPS keep the easting, northing and elevation in columns 47 to 71, with one decimal each.
_SPS_POINT = re.compile(r"[SR][^,;\t]{45}[ \d-]{7}\.\d[ \d-]{8}\.\d")
_EASTING, _NORTHING, _ELEVATION = slice(46, 55), slice(55, 65), slice(65, 71)
_POINT_DEPTH = {"0": slice(32, 36), "2.1": slice(30, 34)}
_P190_POINT = re.compile(r"[A-Z].{24}[ \d]{6}\.\d\d[NS][ \d]{7}\.\d\d[EW]")
_EXPORT = "Export the stations as a table with the columns x, y and depth."


def navigation_format(text: str) -> str | None:
    """The name of the format, if `text` is in one of them."""
    lines = [line for line in text.split("\n", 3000)[:3000] if line.strip()]
    header = "\n".join(line for line in lines if re.match(r"H\d\d", line))
    if lines and lines[0].startswith("OGP,"):
        return "IOGP P1/11"
    if re.search(r"^H00.*SPS|^H26 \D*$", header, re.MULTILINE):
        return "SPS"
    if re.search(r"^H0100 ?[A-Za-z]{2}", header, re.MULTILINE) or any(map(_P190_POINT.match, lines)):
        return "UKOOA P1/90"
    return "SPS" if any(map(_SPS_POINT.match, lines)) else None


def read_navigation(path: Path, text: str, name: str) -> Array:
    """The points [easting, northing, z] (m) of an SPS source or receiver file; z is point depth less elevation."""
    if name != "SPS":
        raise InputError(f"{path} is a {name} navigation file, which is not read. {_EXPORT}")
    lines = list(enumerate(text.split("\n"), 1))
    records = [(number, line) for number, line in lines if line.strip() and line[0] not in "HC"]
    kinds = sorted({line[0] for _, line in records})
    if kinds not in (["S"], ["R"]):
        held = "relations (X records)" if kinds == ["X"] else f"records of the kinds {kinds}"
        raise InputError(f"{path} is an SPS file of {held}: give a file of source (S) or of receiver (R) points alone.")
    depth, points = _POINT_DEPTH[_revision(path, text, records[0][1])], []
    for number, line in records:
        try:
            if not _SPS_POINT.match(line):
                raise ValueError(line)
            below = float(line[depth].strip() or 0) - float(line[_ELEVATION].strip() or 0)
            points.append([float(line[_EASTING]), float(line[_NORTHING]), below])
        except ValueError:
            raise InputError(f"{path}, line {number} does not have the columns of an SPS point. {_EXPORT}") from None
    return np.asarray(np.array(points) * _unit(path, text))


def _revision(path: Path, text: str, record: str) -> str:
    """Revision 2.1 moved the point depth, and the point code before it, two columns to the left."""
    if record[24:25].isalpha() != record[26:27].isalpha():
        return "2.1" if record[24].isalpha() else "0"
    if stated := re.search(r"^H00.{29}.*SPS ?(V?2\.1|001)", text, re.MULTILINE):
        return "0" if stated[1] == "001" else "2.1"
    if not re.search("[1-9]", record[30:36]):
        return "0"
    raise InputError(f"{path} is an SPS file whose revision, and so its depth column, is unknown: add its H00 record.")


def _unit(path: Path, text: str) -> float:
    """The metres in one of the file's lengths, from its record H201, or else H20."""
    if factor := re.search(r"^H201.{28} *(\d*\.\d+|\d+)", text, re.MULTILINE):
        return float(factor[1]) or 1.0
    name = re.search(r"^H20[ 0].{28}([^;\n]*)", text, re.MULTILINE)
    if name is None or re.fullmatch(r"\s*(N/A|m|.*met(er|re)s?)?\s*", name[1], re.IGNORECASE):
        return 1.0
    if re.search("feet|foot|ft", name[1], re.IGNORECASE):
        return 1200 / 3937 if re.search(r"american|\bu\.?s\b|survey", name[1], re.IGNORECASE) else FOOT
    raise InputError(f"{path} is an SPS file in {name[1].strip()!r}: add the record H201, with the factor to metres.")
