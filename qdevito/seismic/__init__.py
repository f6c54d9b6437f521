"""Plain data: model, survey, wavelets, gathers and images; and trace processing."""

from qdevito.seismic.binning import Bins
from qdevito.seismic.data import Data, Gather
from qdevito.seismic.direct_arrival import estimate_wavelet, first_breaks
from qdevito.seismic.filters import Prediction
from qdevito.seismic.frame import Frame
from qdevito.seismic.grid import Grid
from qdevito.seismic.image import Image
from qdevito.seismic.model import Model
from qdevito.seismic.mute import Mute
from qdevito.seismic.processing import process
from qdevito.seismic.resampling import resample
from qdevito.seismic.survey import Survey
from qdevito.seismic.wavelet import Wavelet, gaussian_derivative, ricker

__all__ = [
    "Bins",
    "Data",
    "Frame",
    "Gather",
    "Grid",
    "Image",
    "Model",
    "Mute",
    "Prediction",
    "Survey",
    "Wavelet",
    "estimate_wavelet",
    "first_breaks",
    "gaussian_derivative",
    "process",
    "resample",
    "ricker",
]
