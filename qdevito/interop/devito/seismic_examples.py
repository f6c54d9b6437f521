"""Our `Model` and `Survey` as the `SeismicModel` and `AcquisitionGeometry` of Devito's examples."""

from typing import Any

import numpy as np

from qdevito.errors import InputError
from qdevito.interop.devito.models import KILO
from qdevito.seismic import Model, Survey, Wavelet
from qdevito.seismic.model import WATER_DENSITY

try:
    from examples.seismic import AcquisitionGeometry, SeismicModel
except (ImportError, NameError) as error:  # Their modules hold tests, and use pytest's name even if it is missing.
    raise InputError(f"Devito's seismic examples cannot be imported ({error}). They need: pip install pytest") from None


class WaveletGeometry(AcquisitionGeometry):  # type: ignore[misc]
    """An `AcquisitionGeometry` whose source fires one of our wavelets, on whichever time axis it has."""

    wavelet: Wavelet

    def new_src(self, name: str = "src", src_type: str | None = "self", coordinates: Any = None) -> Any:
        """The source; a silent one if `src_type` is None, as in Devito."""
        source = super().new_src(name, src_type, coordinates)
        if src_type is not None:
            lags = (self.time_axis.time_values[:, None] / KILO - self.wavelet.times) / self.wavelet.sample_interval
            source.data[:] = (np.sinc(lags) @ self.wavelet.samples)[:, None]
        return source


def seismic_model(model: Model, space_order: int = 8, **options: Any) -> Any:
    """`model` in km/s and g/cm³. `options` are those of `SeismicModel`, such as `nbl`, `fs` and `bcs`."""
    known = {
        name: np.array(values) for name, values in model.parameters.items() if name in SeismicModel._known_parameters
    }
    if "vs" in known:
        known["vs"] = known["vs"] / KILO
    if model.q is not None:
        known["qp"] = np.array(model.q)
    if model.density is not None:
        known["b"] = KILO / model.density
    elif model.q is not None or "vs" in known:
        known["b"] = np.full(model.grid.shape, KILO / WATER_DENSITY)
    grid = model.grid
    converted = SeismicModel(
        grid.origin, grid.spacing, grid.shape, space_order, model.velocity / KILO, **known, **options
    )
    for name, values in model.parameters.items():
        if name not in known:
            if hasattr(converted, name):
                raise InputError(f"A SeismicModel has its own meaning for {name!r}: give the parameter another name.")
            converted.update(name, np.array(values))
    return converted


def acquisition_geometry(survey: Survey, model: Any, shot: int) -> Any:
    """One shot of `survey` in the `SeismicModel`, whose time step it takes, as Devito's solvers need."""
    if (survey.source_type, survey.receiver_type) != ("pressure", "pressure"):
        raise InputError(
            f"An AcquisitionGeometry cannot hold source_type = {survey.source_type!r} and receiver_type = "
            f'{survey.receiver_type!r}: replace both by "pressure".'
        )
    if isinstance(shot, bool) or not isinstance(shot, int | np.integer) or not 0 <= shot < len(survey):
        raise InputError(f"shot = {shot!r}: give a whole number from 0 to {len(survey) - 1}.")
    if survey.sources.shape[1] != model.dim:
        raise InputError(f"The survey is {survey.sources.shape[1]}D, but the model is {model.dim}D.")
    # Devito records from its first time step, which must not come after the wavelet's start.
    start = min(survey.start_time, float(survey.wavelet.times[0]))
    geometry = WaveletGeometry(
        model,
        np.array(survey.receivers[shot]),
        np.array(survey.sources[shot]),
        KILO * start,
        KILO * survey.duration,
        f0=survey.wavelet.peak_frequency / KILO,
        src_type="Ricker",
    )
    geometry.wavelet = survey.wavelet
    return geometry
