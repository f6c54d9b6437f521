"""What is done to traces."""

from qdevito.processing.binning import Bins
from qdevito.processing.direct_arrival import estimate_wavelet, first_breaks
from qdevito.processing.filters import Prediction
from qdevito.processing.flow import process

__all__ = ["Bins", "Prediction", "estimate_wavelet", "first_breaks", "process"]
