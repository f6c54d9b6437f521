"""From the largest gain in dB to a stabiliser."""

import numpy as np

from qdevito.arrays import Array
from qdevito.runtime import Tukey
from qdevito.runtime.clock import cosine_taper
from qdevito.seismic import Model, Survey

LARGEST_GAIN = 60.0
TAPER = 0.2


def tukey_gain(model: Model, survey: Survey, stop: float) -> float:
    """The largest gain (dB) at any frequency, on a vertical path as long as the record, behind a cutoff at `stop` (rad/m)."""
    columns = (
        slice(None, None, max(1, round((np.prod(model.grid.shape[:-1]) / 200) ** (1 / (model.grid.ndim - 1))))),
    ) * (model.grid.ndim - 1)
    slowness = 1 / model.velocity[columns].reshape(-1, model.grid.shape[-1])
    inverse_q: Array = model.inverse_q[columns].reshape(slowness.shape)
    reached = 2 * np.cumsum(slowness, axis=1) * model.grid.spacing[-1] <= survey.duration
    shares = slowness * reached / np.maximum((slowness * reached).sum(axis=1, keepdims=True), 1e-30)
    exponents = (
        omega
        / 2
        * survey.duration
        * (shares * inverse_q * cosine_taper(omega * slowness, (1 - TAPER) * stop, stop)).sum(axis=1).max()
        for omega in np.geomspace(0.7 * stop / slowness.max(), stop / slowness.min(), 16)
    )
    return float(20 * np.log10(np.e) * max(exponents))


def tukey_for(model: Model, survey: Survey, gain: float) -> Tukey:
    """The filter that passes the wavelet's whole band in the slowest rock, unless that would exceed `gain` (dB)."""
    stop = 2 * np.pi * survey.wavelet.band()[1] / float(model.velocity.min())
    # The gain's exponent is proportional to the cutoff.
    stop *= min(1, gain / max(tukey_gain(model, survey, stop), 1e-30))
    return Tukey(float(stop * model.velocity.max() / (2 * np.pi)), TAPER)
