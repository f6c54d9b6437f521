"""The `SeismicModel` and `AcquisitionGeometry` of Devito's examples as our `Model` and `Survey`.

Devito's examples use km/s, g/cm³, ms and kHz, and pad the model with their absorbing layer.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, suggest, warn
from qdevito.seismic import Model, Survey, Wavelet

#: Our units over those of Devito's examples: for velocity, density and frequency; and theirs over ours for time.
KILO = 1000.0
# Samples of the source below this fraction of its peak, at its end, are no part of the wavelet.
_SILENT = 1e-9


def convert_model(model: Any, names: Mapping[str, str]) -> Model:
    """A `SeismicModel` without its padding, in SI units. `names` renames its own parameters."""
    if model.dim not in (2, 3):
        raise InputError(f"The SeismicModel is {model.dim}D: give one in 2D or 3D.")
    if model.grid.distributor.is_parallel:
        raise InputError("The SeismicModel is divided among MPI ranks: build a qd.Model from its whole arrays.")
    window = tuple(slice(before, before + size) for (before, _), size in zip(model.padsizes, model.shape, strict=True))
    values: dict[str, Array] = {}
    for name in sorted(set(model.physical_parameters) - {"damp"}):
        data = np.asarray(getattr(model, name).data)
        values[name] = data[window] if data.ndim else data
    buoyancy = values.pop("b", None)
    if "lam" in values:
        lam, mu, b = values.pop("lam"), values.pop("mu"), 1 if buoyancy is None else buoyancy
        values |= {"vp": np.sqrt((lam + 2 * mu) * b), "vs": KILO * np.sqrt(mu * b)}
    velocity, q = KILO * values.pop("vp"), values.pop("qp", None)
    for key in names:
        if key not in values:
            raise InputError(f"names holds {key!r}, which is no parameter of the SeismicModel. {suggest(key, values)}")
    if model.fs:
        warn(
            "The SeismicModel has a free surface, which a Model does not hold: pass free_surface=True where you use it."
        )
    return Model(
        velocity,
        _decimal(model.spacing),
        q=q,
        density=None if buoyancy is None else KILO / buoyancy,
        shape=model.shape,
        origin=_decimal(model.origin),
        parameters={names.get(name, name): array for name, array in values.items()},
    )


def convert_geometry(geometry: Any) -> Survey:
    """An `AcquisitionGeometry` on its own time axis, in SI units, with one shot for each source."""
    if geometry.src_type is None:
        raise InputError('The AcquisitionGeometry has no wavelet: give it a src_type, such as "Ricker", and f0 in kHz.')
    if geometry.nsrc > 1:
        warn(f"Devito fires the geometry's {geometry.nsrc} sources at once, but in the Survey each is a shot.")
    interval, start = _decimal([geometry.dt])[0] / KILO, float(geometry.t0) / KILO
    samples = np.array(geometry.src.data[:, 0])
    audible = np.flatnonzero(np.abs(samples) >= _SILENT * np.abs(samples).max())
    wavelet = Wavelet(samples[: audible[-1] + 2], interval, start)
    duration = start + (geometry.nt - 1) * interval
    receivers = np.array(geometry.rec_positions)
    return Survey(np.array(geometry.src_positions), receivers, wavelet, duration, interval, start_time=start)


def _decimal(numbers: Any) -> list[float]:
    """The numbers that the user wrote, before Devito rounded them to single precision."""
    return [float(str(number)) for number in numbers]
