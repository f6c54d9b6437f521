"""Reverse-time migration, acoustic or compensated for Q."""

from dataclasses import replace
from typing import Any

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import require_choice
from qdevito.imaging.compensation.choice import choose_compensation
from qdevito.imaging.engine import require_signal
from qdevito.imaging.rtm.backscatter import remove_backscatter, remove_unresolved
from qdevito.imaging.rtm.correlation import TimeCorrelation, snapshot_interval
from qdevito.imaging.rtm.injection import receiver_sources
from qdevito.imaging.rtm.spectral_correlation import SpectralCorrelation
from qdevito.parallel import Patch, Resources, Share, fingerprint, sum_tasks
from qdevito.processing.tapers import ramp
from qdevito.runtime import Numerics
from qdevito.runtime.cost import Estimate, estimate
from qdevito.runtime.scheme import Scheme
from qdevito.runtime.shot import Shot
from qdevito.runtime.stabilisers import Stabiliser
from qdevito.seismic import Data, Image, Model, Mute
from qdevito.seismic.data import muted
from qdevito.seismic.image import Setting
from qdevito.symbolic import Equation

CONDITIONS = ("cross-correlation", "source-normalised", "weighted")
# A shot's image is divided by its source's energy plus this share of that energy's mean over the window.
_FLOOR = 1e-3
# Where the aperture cuts the model, a shot's image fades over this many wavelengths, or this share of its width.
_FADING_WAVELENGTHS, _FADING_SHARE = 1.5, 0.2


class ReverseTime:
    """A planned migration; `migrate` describes the arguments."""

    def __init__(
        self,
        data: Data,
        model: Model,
        *,
        equation: Equation | str | None = None,
        compensate: bool | None = None,
        mute: Mute | None = None,
        free_surface: bool = False,
        numerics: Numerics | None = None,
        resources: Resources | None = None,
        mode: str | None = None,
        condition: str = "cross-correlation",
        wavefield: str = "pressure",
        max_gain: float | None = None,
        stabiliser: Stabiliser | None = None,
        backscatter: str = "laplacian",
    ) -> None:
        require_choice("condition", condition, CONDITIONS)
        require_choice("wavefield", wavefield, ("pressure", "acceleration"))
        require_choice("backscatter", backscatter, ("laplacian", "none"))
        chosen = choose_compensation(data, model, mute, equation, compensate, mode, stabiliser, max_gain)
        self._data, self._mute, self._laplacian = data, mute, backscatter == "laplacian"
        self._model = model.replace(q=None) if chosen.undoes == "lossless" else model
        self._resources, self._options = resources or Resources(), (condition, wavefield, backscatter, chosen.max_gain)

        def scheme(form: str, model: Model, numerics: Numerics | None, stabiliser: Stabiliser | None = None) -> Scheme:
            options: dict[str, Any] = {"free_surface": free_surface, "numerics": numerics, "stabiliser": stabiliser}
            return Scheme(chosen.equation, model, data.survey, form=form, differentiable=False, **options)

        def in_step(other: Scheme) -> Numerics:
            return replace(other.numerics, time_step=other.time_step, spectral_interval=None)

        if mirrored := chosen.undoes == "mirror":
            self._scheme = lossy = scheme(chosen.suffers, model, numerics)
            weakened = model if model.q is None else model.replace(q=model.q / chosen.share)
            undoing = scheme(chosen.undoes, weakened, in_step(lossy))
        else:
            self._scheme = lossy = undoing = scheme(chosen.undoes, self._model, numerics, chosen.stabiliser)
            if chosen.suffers != chosen.undoes and condition != "cross-correlation":
                # The source's wavefield loses what the real one lost, at every frequency and so unfiltered.
                lossy = scheme(chosen.suffers, model, in_step(undoing))
        interval = snapshot_interval(undoing)
        acceleration = wavefield == "acceleration"
        self._correlation = (
            SpectralCorrelation(lossy, undoing, interval.value, condition, acceleration, chosen)
            if mirrored or acceleration or (condition == "weighted" and lossy is not undoing)
            else TimeCorrelation(lossy, undoing, interval.value, condition != "cross-correlation")
        )
        self.settings = undoing.settings | {"time_step": self._scheme.settings["time_step"]} | chosen.settings
        self.settings["condition"] = Setting(condition, f"of the {wavefield} wavefields")
        self.settings["snapshot_interval"] = interval

    def estimate(self) -> Estimate:
        """What `run` would take."""
        correlation = self._correlation
        share = self._resources.share(len(self._data), correlation.least_bytes())
        return estimate(self._scheme, self._resources, correlation.steps, correlation.used_bytes(share.memory))

    def run(self) -> Image:
        """Migrate every shot, and stack."""
        (image,) = sum_tasks(
            self._migrate_shot,
            len(self._data),
            self._resources,
            label="migration",
            bytes_per_task=self._correlation.least_bytes(),
            key=lambda: fingerprint(self._scheme.inputs, self._data, self._mute, self._options),
        )
        image, grid = require_signal(image.astype(self._scheme.numerics.precision)), self._model.grid
        if self._laplacian:
            image = remove_unresolved(image, self._model.velocity, grid.spacing, self._data.survey.wavelet.band()[1])
        return Image(image, grid, self.settings)

    def _migrate_shot(self, index: int, share: Share) -> tuple[Patch]:
        shot, grid = Shot(self._scheme, index, share.threads), self._model.grid
        traces = muted(self._data[index], self._mute)
        image, energy = self._correlation(shot, receiver_sources(shot, traces, self._laplacian), share.memory)
        velocity = self._model.velocity[shot.domain.window]
        if self._laplacian:
            image = remove_backscatter(image, velocity, grid.spacing)
        if energy is not None:
            image = image / (energy + _FLOOR * energy.mean(dtype=np.float64))
        _fade_cut_edges(image, shot, float(velocity.mean()) / self._data.survey.wavelet.peak_frequency)
        return (Patch(grid.shape, shot.domain.window, image),)


def _fade_cut_edges(image: Array, shot: Shot, wavelength: float) -> None:
    """An image that ended abruptly at its aperture would leave a seam in the stack."""
    for number, (axis, spacing) in enumerate(zip(shot.domain.axes, shot.scheme.grid.spacing, strict=True)):
        first, stop = axis.window
        width = min(_FADING_WAVELENGTHS * wavelength / spacing, _FADING_SHARE * (stop - first))
        rising = ramp(np.arange(stop - first), 0, width)
        for cut, weights in ((first > 0, rising), (stop < axis.cells, rising[::-1])):
            if cut:
                np.moveaxis(image, number, -1)[...] *= weights
