"""Writes shots as other programs do, with random legal conventions. It shares no code with qdevito's readers."""

import numpy as np
from grid_files import FOOT, pick
from trace_files import build


def write_at_random(folder, sources, receivers, traces, interval, rng):
    """Write pressure `traces` that start at time zero, and return the keys of [survey] that the files cannot state.

    `sources` and `receivers` hold the [x, z] (m) of each trace. `interval` is whole milliseconds, in seconds.
    """
    su = rng.random() < 0.25
    revision, feet = None if su else pick(rng, [0, 1, 2]), not su and rng.random() < 0.3
    survey, fields, binary = {"headers": {}}, {}, {3255: 1 + feet, 3501: revision}
    _geometry(sources, receivers, FOOT if feet else 1, revision, fields, binary, survey, rng)
    traces = _timing(traces, interval, su, fields, binary, survey, rng)
    traces, code = _amplitudes(traces, revision, fields, binary, rng)
    headers = [{byte: np.broadcast_to(v, len(traces))[n] for byte, v in fields.items()} for n in range(len(traces))]
    rows = list(zip(traces, headers, strict=True))
    # Dead traces, a time break, and perhaps a geophone beside each hydrophone.
    rows += [(traces[0][::-1], headers[0] | {29: kind}) for kind in (2, 4)]
    if fields[29] == 11 and rng.random() < 0.6:
        rows += [(trace[::-1], header | {29: 12}) for trace, header in zip(traces, headers, strict=True)]
        survey["receiver_type"] = "pressure"
    for number, part in enumerate(np.array_split(rng.permutation(len(rows)), rng.integers(1, 4))):
        options = {"code": code, "order": pick(rng, "<>"), "su": su, "binary": binary}
        build(folder / f"part{number}.dat", *zip(*(rows[row] for row in part), strict=True), **options)
    return survey | {"data": "part*.dat"}


def _geometry(sources, receivers, unit, revision, fields, binary, survey, rng):
    count, shots = len(sources), np.unique(sources[:, 0], return_inverse=True)[1]
    fields[9], fields[13] = pick(rng, [0, 1, -1]) * shots + 100, np.arange(count) + 1
    origin, direction = np.zeros(2), np.array([1.0, 0.0])
    if rng.random() < 0.4:
        survey["frame"] = {"origin": [40_000.0, 60_000.0], "azimuth": (azimuth := float(rng.uniform(0, 360)))}
        origin, direction = np.array([4e4, 6e4]), np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    lengths = {}
    for byte, points in ((73, sources), (81, receivers)):
        lengths[byte], lengths[byte + 4] = (origin + np.outer(points[:, 0], direction)).T
    # A source lies in a hole below the surface, and z = 0 may lie above sea level.
    datum, surface = pick(rng, [0.0, 250.0]), rng.uniform(-5, 5, shots.max() + 1)[shots]
    lengths |= {45: datum - surface, 49: sources[:, 1] - surface, 41: datum - receivers[:, 1]}
    if datum:
        survey["headers"]["datum"] = datum
    if revision == 2 and rng.random() < 0.6:
        binary[3507] = 1
        places = {41: 273, 45: 289, 49: 297, 73: 337, 77: 345, 81: 353, 85: 361}
        fields |= {places[byte]: values / unit for byte, values in lengths.items()}
    else:
        fields[69], fields[71] = rng.choice([-1000, -10000], (2, count))
        for byte, values in lengths.items():
            fields[byte] = np.rint(values / unit * -fields[71 if byte > 70 else 69])
    fields[37] = pick(rng, [0, 1, -1]) * np.rint((receivers[:, 0] - sources[:, 0]) / unit)


def _timing(traces, interval, su, fields, binary, survey, rng):
    """Start the traces early, and say so in one of the ways that there are."""
    way = pick(rng, ["delay", "lags", "both", "static", "f1" if su else "scaled delay"])
    leads = rng.integers(0, 6, len(traces) if way in ("delay", "static") else 1) * np.ones(len(traces), int)
    early = 1000 * interval * leads
    fields[117] = binary[3217] = round(1e6 * interval)
    if way == "static":
        survey["headers"]["positive_static"] = pick(rng, ["later", "earlier"])
        fields[103] = early if survey["headers"]["positive_static"] == "later" else -early
    else:
        fields |= {
            "delay": {109: -early},
            "scaled delay": {109: -10 * early, 215: -10},
            "lags": {105: early + 3, 107: -3},
            "both": {105: early, 109: -early},
            "f1": {117: 0, "f181": interval, "f185": -early / 1000},
        }[way]
    return np.array([np.pad(trace, (lead, 5 - lead)) for trace, lead in zip(traces, leads, strict=True)])


def _amplitudes(traces, revision, fields, binary, rng):
    fields[29], traces = pick(rng, [0, 1, 11]), traces.astype(np.float64)
    if revision is None:
        return traces, 5
    binary[3257] = pick(rng, [0, 1, 2])
    traces = -traces if binary[3257] == 1 else traces
    if revision and rng.random() < 0.3:
        fields |= {205: rng.integers(1, 99, len(traces)), 209: -1, 211: 1}
        traces = traces / (fields[205][:, None] / 10)
    code = pick(rng, [1, 2, 3, 5, 6, 7])
    if code in (2, 3, 7):
        largest = {2: 2**30, 3: 2**15 - 1, 7: 2**23 - 1}[code]
        fields[169] = np.floor(np.log2(largest / np.abs(traces).max(axis=1)))
        traces = np.rint(traces * 2 ** fields[169][:, None])
    return traces, code
