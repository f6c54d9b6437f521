"""Plain data: model, survey, wavelets, gathers and images."""

from importlib import import_module
from typing import TYPE_CHECKING

from qdevito.seismic.data import Data, Gather
from qdevito.seismic.frame import Frame
from qdevito.seismic.grid import Grid
from qdevito.seismic.image import Image
from qdevito.seismic.model import Model
from qdevito.seismic.mute import Mute
from qdevito.seismic.resampling import resample
from qdevito.seismic.survey import Survey
from qdevito.seismic.wavelet import Wavelet, gaussian_derivative, ormsby, ricker

__all__ = [
    "Data",
    "Frame",
    "Gather",
    "Grid",
    "Image",
    "Model",
    "Mute",
    "Survey",
    "Wavelet",
    "gaussian_derivative",
    "ormsby",
    "resample",
    "ricker",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Programs written for version 0.1 import these from here."""
        if name in ("Bins", "Prediction", "estimate_wavelet", "first_breaks", "process"):
            return getattr(import_module("qdevito.processing"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
