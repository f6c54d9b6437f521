"""Seismic imaging through attenuating rock, from a wave equation written once."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that `qdevito --help` imports no numerical library.
_MODULES = {
    "errors": ["InputError", "QdevitoWarning", "RunError"],
    "symbolic": ["Eq", "Equation", "dispersion", "div", "equation", "fraclap", "grad", "integral", "loss"],
    "seismic": [
        "Bins",
        "Data",
        "Frame",
        "Prediction",
        "estimate_wavelet",
        "process",
        "Gather",
        "Grid",
        "Image",
        "Model",
        "Mute",
        "Survey",
        "Wavelet",
        "gaussian_derivative",
        "ricker",
    ],
    "parallel": ["Resources"],
    "runtime": ["Explicit", "Filter", "Numerics", "Operators", "Tukey", "generate"],
    "imaging": ["migrate"],
    "imaging.angles": ["ImageGathers", "offset_gathers"],
    "imaging.one_way": ["one_way_born"],
    "inversion": ["AttenuationMap", "Inversion", "RockPhysics", "invert", "measure_attenuation"],
}
_PACKAGES = ["io", "plot"]
_HOME = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted([*_HOME, *_PACKAGES])


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"qdevito.{name}")
    if name not in _HOME:
        raise AttributeError(f"module 'qdevito' has no attribute {name!r}")
    return getattr(import_module(f"qdevito.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return __all__
