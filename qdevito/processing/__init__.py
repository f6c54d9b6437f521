"""What is done to traces."""

from qdevito.processing.binning import Bins
from qdevito.processing.direct_arrival import estimate_wavelet, first_breaks
from qdevito.processing.filters import Prediction
from qdevito.processing.flow import process
from qdevito.processing.picked_mute import PickedMute

__all__ = ["Bins", "PickedMute", "Prediction", "estimate_wavelet", "first_breaks", "process"]
