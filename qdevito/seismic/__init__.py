"""Plain data: model, survey, wavelets, gathers and images."""

from qdevito.seismic.data import Data, Gather
from qdevito.seismic.grid import Grid
from qdevito.seismic.image import Image
from qdevito.seismic.model import Model
from qdevito.seismic.mute import Mute
from qdevito.seismic.survey import Survey
from qdevito.seismic.wavelet import Wavelet, gaussian_derivative, ricker

__all__ = ["Data", "Gather", "Grid", "Image", "Model", "Mute", "Survey", "Wavelet", "gaussian_derivative", "ricker"]
