"""Madagascar's RSF: a text header, with the binary beside it or packed behind it."""

import re
from math import prod
from pathlib import Path

import numpy as np

from qdevito.errors import InputError
from qdevito.io.files import first_bytes, parsing
from qdevito.io.grids.raw import seems_swapped
from qdevito.io.grids.stored import GridFile, GridValues, Stored
from qdevito.seismic.axes import VERTICALS, Axis, meaning, order_of, split_unit

_PACKED = b"\x0c\x0c\x04"
_LONGEST_HEADER = 1 << 20
_PAIR = re.compile(r"""(?<!\S)(\w+)=(?:"([^"\n]*)"|'([^'\n]*)'|(\S*))""")
_TYPES = {"float": "f4", "double": "f8", "int": "i4", "short": "i2", "char": "i1", "uchar": "u1"}
_ORDERS = {"native": "<", "xdr": ">"}
# By custom the first axis, which is the fastest, is depth, and the second is x.
_CUSTOM = {2: "xz", 3: "yxz"}


def is_rsf(path: Path) -> bool:
    """Whether the file's text has the two keys that every RSF header has."""
    head = first_bytes(path, _LONGEST_HEADER).partition(_PACKED)[0]
    return path.suffix.lower() == ".rsf" or all(re.search(rb"(?<!\S)%s=" % key, head) for key in (b"n1", b"in"))


def read(path: Path, file: GridFile) -> Stored:
    """The array; where a key is repeated, as each program in a flow repeats them, the last one holds."""
    head, packed, _ = first_bytes(path, _LONGEST_HEADER).partition(_PACKED)
    keys = {key: "".join(value) for key, *value in _PAIR.findall(head.decode("utf-8-sig", "replace"))}
    if "n1" not in keys or ("in" not in keys and not packed):
        raise InputError(f"{path} is not an RSF header, which needs n1= and in=.")
    order, _, kind = keys.get("data_format", "native_float").partition("_")
    if order not in _ORDERS or kind not in _TYPES:
        raise InputError(f"{path} has data_format={keys['data_format']}: convert it with sfdd form=native type=float.")
    dtype = np.dtype(_ORDERS[order] + _TYPES[kind])
    with parsing(path, "RSF"):
        numbers = [i for i in range(9, 0, -1) if int(keys.get(f"n{i}", 1)) != 1] or [1]
        shape = [int(keys[f"n{i}"]) for i in numbers]
        binary, offset = (path, len(head) + len(packed)) if packed else (_binary(path, keys["in"]), 0)
        size = binary.stat().st_size - offset
        if min(shape) < 1 or prod(shape) * dtype.itemsize != size:
            raise InputError(
                f"{path} claims {shape[::-1]} values of {dtype.name}, but {binary} has {size} bytes of data."
            )
        values = np.fromfile(binary, dtype, offset=offset).reshape(shape)
        axes = tuple(_axis(keys, i) for i in numbers)
    meanings = [meaning(keys.get(f"label{i}", "")) for i in numbers]
    # A section is often labelled x and y, or has one label twice, so only a vertical label can overrule the custom.
    labelled = order_of(meanings, _CUSTOM.get(len(shape))) if {"z", *VERTICALS} & set(meanings) else None
    findings = []
    if kind == "float" and seems_swapped(values):
        other = "xdr" if order == "native" else "native"
        findings.append(
            f"it is read as data_format={order}_float, but its values make sense only in the other byte order. "
            f"Add data_format={other}_float to its header."
        )
    label = keys.get("label", "")
    unit, order = keys.get("unit") or split_unit(label)[1], labelled or _CUSTOM.get(len(shape), "")
    return Stored(values, "RSF", order or None, bool(labelled), axes, unit, label, tuple(findings))


def write(path: Path, grid: GridValues, name: str) -> None:
    """One packed file, so that header and binary appear together."""
    assert grid.spacing and grid.origin
    lines = []
    for i, axis in enumerate((1, 0) if grid.values.ndim == 2 else (2, 0, 1), 1):
        label = "Depth" if i == 1 else "xy"[axis]
        sampling = f"n{i}={grid.values.shape[axis]} d{i}={grid.spacing[axis]!r} o{i}={grid.origin[axis]!r}"
        lines.append(f'{sampling} label{i}="{label}" unit{i}="m"')
    label, unit = (re.sub(r"[^\w /%.^-]", "_", text) for text in (name, grid.unit))
    lines.append(f'label="{label}" unit="{unit}" esize=4 data_format="native_float" in="stdin"\n\n')
    with path.open("wb") as file:
        file.write("\n".join(lines).encode() + _PACKED)
        file.write(np.ascontiguousarray(np.swapaxes(grid.values, 0, -2), "<f4").data)


def _binary(path: Path, stated: str) -> Path:
    # A data set that was copied keeps the path from the machine that made it.
    for candidate in (path.parent / stated, path.parent / Path(stated).name, path.with_name(path.name + "@")):
        if candidate.is_file():
            return candidate
    raise InputError(f"{path} keeps its data in {stated}, which is missing: put that file beside the header.")


def _axis(keys: dict[str, str], i: int) -> Axis:
    label = keys.get(f"label{i}", "")
    step = float(keys.get(f"d{i}", 0)) or None
    start = float(keys.get(f"o{i}", 0)) if step else None
    sense = meaning(label) if meaning(label) in VERTICALS else ""
    return Axis(step, start, keys.get(f"unit{i}") or split_unit(label)[1], sense, f"it has label{i}={label!r}")
