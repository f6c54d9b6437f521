"""What a grid file holds, and all that reading it as a model would warn of."""

from typing import Any

import numpy as np

from qdevito.errors import InputError
from qdevito.io.grid_checks import IN_TIME, checked
from qdevito.io.grid_reader import Reading, arrange, read_stored, unit_doubts
from qdevito.io.grids.stored import GridFile
from qdevito.seismic.units import NO_UNIT


def describe_grid(file: GridFile) -> dict[str, Any]:
    """The facts of `describe` for a grid."""
    reading = arrange(file, read_stored(file))
    grid, stored = reading.grid, reading.stored
    finite = grid.values[np.isfinite(grid.values)]
    notes = [*_value_findings(reading), *reading.doubts]
    if finite.size < grid.values.size:
        notes.append(f"{grid.values.size - finite.size} cells are infinite, and are left out of min and max.")
    if not (file.axes or stored.order):
        notes.append("The file does not say which axis is depth, so the shape is as stored. State its axes.")
    if reading.array.in_time:
        evidence = reading.array.axes[-1].evidence
        notes.append(f"It is in time, not depth: {evidence}. Its vertical step and origin are in seconds. {IN_TIME}")
    shape = grid.values.shape
    counts = {"traces": int(np.prod(shape[:-1])), "samples": shape[-1]} if stored.holds_traces else {}
    return {
        "kind": "grid",
        "format": stored.format,
        "shape": list(shape),
        **counts,
        "spacing": grid.spacing and list(grid.spacing),
        "origin": grid.origin and list(grid.origin),
        "vertical": grid.vertical,
        "reversed": " and ".join(reading.array.turned),
        "unit": grid.unit,
        "min": float(finite.min()) if finite.size else None,
        "max": float(finite.max()) if finite.size else None,
        "notes": [note[0].upper() + note[1:] for note in notes],
    }


def _value_findings(reading: Reading) -> list[str]:
    """The findings of `reading`, with those about its values if they are, or could be, velocities or densities."""
    values, unitless = reading.array.values, reading.unit.lower() in NO_UNIT
    key = {"m/s": "velocity", "kg/m3": "density"}.get(reading.unit)
    could_be_velocity = (
        unitless and values.min() > (200 if reading.stored.holds_traces else 500) and np.isfinite(values).all()
    )
    if unitless and values.min() >= 1 and 1.4 < values.max() < 9:
        return [*reading.findings, "If it is a model, its values look like km/s or g/cm3. State its unit."]
    if not reading.array.axes or not (key or could_be_velocity):
        return [*reading.findings, *unit_doubts(reading)]
    try:
        found = list(checked(key or "velocity", reading).findings[len(reading.findings) :])
    except InputError as error:
        found = [f"it would be refused. {error}"]
    if key and values.max() < 20:
        found.append(f"{key} is at most {values.max():g} {reading.unit}, which no rock has. State the right unit.")
    return [*reading.findings, *(found if key else [f"If it is a velocity model: {note}" for note in found])]
