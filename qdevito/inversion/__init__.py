"""Q and velocity models from the image (Shen 2016), and the rock physics that links them."""

from qdevito.inversion.image.attenuation import AttenuationMap, measure_attenuation
from qdevito.inversion.image.rock import RockPhysics
from qdevito.inversion.invert import invert
from qdevito.inversion.result import Inversion

__all__ = ["AttenuationMap", "Inversion", "RockPhysics", "invert", "measure_attenuation"]
