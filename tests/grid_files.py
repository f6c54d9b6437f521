"""Writes a grid as other programs do, with random legal conventions. It shares no code with qdevito's readers."""

import struct

import h5py
import numpy as np
import scipy.io
from trace_files import encode

FORMATS = ("segy", "su", "rsf", "netcdf", "hdf5", "matlab", "npy", "raw")
FOOT = 0.3048
LENGTHS = {"m": 1.0, "km": 1000.0, "ft": FOOT}
UNITS = {
    "velocity": {
        "m/s": lambda v: v,
        "km/s": lambda v: v / 1000,
        "ft/s": lambda v: v / FOOT,
        "s2/km2": lambda v: 1e6 / v**2,
        "us/ft": lambda v: 1e6 * FOOT / v,
    },
    "q": {"": lambda q: q, "1/Q": lambda q: 1 / q},
    "density": {"kg/m3": lambda rho: rho, "g/cm3": lambda rho: rho / 1000},
}


def write_at_random(folder, name, values, grid, rng, kind=None):
    """Write the "velocity", "q" or "density" on `grid`, and return the job's table for that file.

    The table holds only what the file does not state. A SEG-Y file needs a top in whole metres. Its steps are read as
    a guess, with a warning, unless the model's spacing is stated.
    """
    kind = kind or pick(rng, FORMATS)
    unit = pick(rng, UNITS[name])
    stored = UNITS[name][unit](np.asarray(values, np.float64))
    table = WRITERS[kind](folder / name, stored, unit, grid, rng)
    return {key: str(value) if key == "file" else value for key, value in table.items() if value is not None}


def pick(rng, choices):
    choices = list(choices)
    return choices[rng.integers(len(choices))]


def shuffled(values, grid, rng, turn="xyz", order=None):
    """`values` with its axes in any order and direction: the array, their names, and their coordinates (m, z down)."""
    names = "xz" if grid.ndim == 2 else "xyz"
    points = dict(zip(names, grid.axes, strict=True))
    for number, name in enumerate(names):
        if name in turn and rng.random() < 0.5:
            values, points[name] = np.flip(values, number), points[name][::-1]
    order = order or "".join(rng.permutation(list(names)))
    return values.transpose([names.index(name) for name in order]), order, points


def stated_grid(points, order):
    """The keys for a file that says nothing of its grid."""
    axes = [points[name] for name in sorted(order)]
    return {"axes": order, "spacing": [float(a[1] - a[0]) for a in axes], "origin": [float(a[0]) for a in axes]}


def npy(stem, values, unit, grid, rng):
    values, order, points = shuffled(values, grid, rng)
    np.save(path := stem.with_suffix(".npy"), np.array(values, pick(rng, ["<f4", ">f8"]), order=pick(rng, "CF")))
    return {"file": path, "unit": unit or None, **stated_grid(points, order)}


def raw(stem, values, unit, grid, rng):
    values, order, points = shuffled(values, grid, rng)
    dtype = pick(rng, [None, ">f4", "<f8"])
    np.ascontiguousarray(values, dtype or "<f4").tofile(path := stem.with_suffix(".bin"))
    return {"file": path, "unit": unit or None, "dtype": dtype, "shape": list(grid.shape), **stated_grid(points, order)}


def rsf(stem, values, unit, grid, rng):
    labelled = rng.random() < 0.7
    values, order, points = shuffled(values, grid, rng, order=None if labelled else "yxz"[-grid.ndim :])
    upward, lines = labelled and rng.random() < 0.5, ["sfspike n1=3 d1=0.004 label1=Time unit1=s"]
    labels = {"x": pick(rng, ["Distance", "X", "Easting"]), "y": "Y", "z": "Elevation" if upward else "Depth"}
    for i, name in enumerate(order[::-1], 1):
        length = pick(rng, LENGTHS)
        axis = points[name] / LENGTHS[length] * (-1 if name == "z" and upward else 1)
        step = (axis[-1] - axis[0]) / (len(axis) - 1)
        label = labels[name] if labelled else ""
        lines.append(f'n{i}={len(axis)} d{i}={step:.15g} o{i}={axis[0]:.15g} unit{i}={length} label{i}="{label}"')
    form, dtype = pick(rng, [("native_float", "<f4"), ("xdr_float", ">f4"), ("native_double", "<f8")])
    path = stem.with_suffix(".rsf")
    path.write_text("\n".join([*lines, f'unit="{unit}" data_format={form} in="/elsewhere/{path.name}@"']))
    np.ascontiguousarray(values, dtype).tofile(f"{path}@")
    return {"file": path}


def labelled(values, unit, grid, rng):
    """An xarray array, labelled in one of the ways that the CF conventions allow."""
    import xarray

    values, order, points = shuffled(values, grid, rng)
    styles = {
        "x": [("x", {}), ("Easting", {}), ("i", {"axis": "X"}), ("u", {"standard_name": "projection_x_coordinate"})],
        "y": [("y", {}), ("northing", {}), ("j", {"axis": "Y"})],
        "z": [("depth", {}), ("z", {"positive": "down"}), ("level", {"positive": "Up"}), ("elevation", {})],
    }
    dimensions, coordinates = [], {}
    for name in order:
        (label, attributes), length = pick(rng, styles[name]), pick(rng, LENGTHS)
        sign = -1 if label in ("level", "elevation") else 1
        dimensions.append(label if rng.random() < 0.7 else f"dim_{len(dimensions)}")
        coordinates[label] = (dimensions[-1], sign * points[name] / LENGTHS[length], attributes | {"units": length})
    return xarray.DataArray(values, coordinates, dimensions, "model", {"units": unit} if unit else {})


def netcdf(stem, values, unit, grid, rng):
    array = labelled(values, unit, grid, rng)
    if rng.random() < 0.3:
        low, span = float(values.min()), float(np.ptp(values)) or 1.0
        array.encoding = {"dtype": "i4", "scale_factor": span / 1e9, "add_offset": low, "_FillValue": -1}
    array.to_netcdf(path := stem.with_suffix(".nc"), engine=pick(rng, ["scipy", "h5netcdf"]))
    return {"file": path}


def hdf5(stem, values, unit, grid, rng):
    values, order, points = shuffled(values, grid, rng)
    with h5py.File(path := stem.with_suffix(".h5"), "w") as store:
        group = store.create_group("earth") if rng.random() < 0.5 else store
        dataset = group.create_dataset("values", data=values)
        dataset.attrs["units"] = np.bytes_(unit)
        for number, name in enumerate(order):
            length, upward = pick(rng, LENGTHS), name == "z" and rng.random() < 0.5
            label = {"z": "elevation" if upward else "depth"}.get(name, name)
            dataset.dims[number].label = label
            group[label] = points[name] / LENGTHS[length] * (-1 if upward else 1)
            group[label].attrs["units"] = length
    return {"file": path}


def matlab(stem, values, unit, grid, rng):
    values, order, points = shuffled(values, grid, rng)
    beside = {"depth" if name == "z" else name: axis for name, axis in points.items()}
    scipy.io.savemat(path := stem.with_suffix(".mat"), {"model": values, **beside})
    return {"file": path, "unit": unit or None, "axes": order if len(set(values.shape)) < grid.ndim else None}


def write_traces(path, traces, fields, *, interval, order=">", code=5, su=False, feet=False, text="", revision=0):
    """`fields` maps a byte to its struct code and its values: one, or one for each trace."""
    binary = bytearray(400)
    for byte, value in {3217: interval, 3221: traces.shape[1], 3225: code, 3255: 1 + feet}.items():
        struct.pack_into(order + "H", binary, byte - 3201, value)
    binary[300] = revision
    parts = [] if su else [text.ljust(3200).encode("cp037"), binary]
    for number, trace in enumerate(traces):
        header = bytearray(240)
        for byte, (kind, values) in {115: ("H", len(trace)), 117: ("H", interval), **fields}.items():
            value = float(np.broadcast_to(values, len(traces))[number])
            struct.pack_into(order + kind, header, byte - 1, value if kind == "f" else round(value))
        parts += [header, encode(trace, code, order)]
    path.write_bytes(b"".join(parts))
    return path


def columns(values, grid, rng):
    """The traces, with x and y (m) and the numbers of the line and of the trace along it."""
    values, order, points = shuffled(values, grid, rng, "xy", "xz" if grid.ndim == 2 else pick(rng, ["xyz", "yxz"]))
    plan = dict(zip(order, np.meshgrid(*(points[name] for name in order[:-1]), indexing="ij"), strict=False))
    numbers = [1 + index.ravel() for index in np.indices(values.shape[:-1])]
    return values.reshape(-1, grid.shape[-1]), plan["x"].ravel(), plan["y"].ravel() if "y" in plan else 0.0, numbers


def segy(stem, values, unit, grid, rng):
    traces, x, y, numbers = columns(values, grid, rng)
    byte, scalar = pick(rng, [181, 81, 73]), pick(rng, [-10, -100])
    fields = {71: ("h", scalar), byte: ("i", -scalar * x), byte + 4: ("i", -scalar * y), 109: ("h", grid.origin[-1])}
    if grid.ndim == 3 and rng.random() < 0.6:
        fields |= {189: ("i", numbers[0]), 193: ("i", numbers[1])}
    if grid.ndim == 2 or 189 in fields:
        shuffle = rng.permutation(len(traces)) if rng.random() < 0.3 else np.arange(len(traces))
        fields = {b: (kind, np.broadcast_to(v, len(traces))[shuffle]) for b, (kind, v) in fields.items()}
        traces = traces[shuffle]
    layout = {"order": pick(rng, "<>"), "code": pick(rng, [1, 5]), "interval": round(1000 * grid.spacing[-1])}
    return {"file": write_traces(stem.with_suffix(".sgy"), traces, fields, **layout), "unit": unit or None}


def su(stem, values, unit, grid, rng):
    traces, x, y, _ = columns(values, grid, rng)
    step, top = grid.spacing[-1], grid.origin[-1]
    if rng.random() < 0.5:
        traces, step, top = traces[:, ::-1], -step, top + step * (grid.shape[-1] - 1)
    fields = {29: ("h", 130), 181: ("f", step), 185: ("f", top)}
    if grid.ndim == 2 and rng.random() < 0.7:
        fields |= {189: ("f", x[1] - x[0]), 193: ("f", x[0])}
    if 189 not in fields or rng.random() < 0.5:
        fields |= {71: ("h", -100), 81: ("i", 100 * x), 85: ("i", 100 * y)}
    path = write_traces(stem.with_suffix(".su"), traces, fields, interval=4000, order=pick(rng, "<>"), su=True)
    return {"file": path, "unit": unit or None}


WRITERS = dict(zip(FORMATS, (segy, su, rsf, netcdf, hdf5, matlab, npy, raw), strict=True))
