"""Seismic imaging through attenuating rock, from a wave equation written once."""

from importlib import import_module
from typing import Any

# Names load on first use, so that `qdevito --help` imports no numerical library.
_MODULES = {
    "errors": ["InputError", "QdevitoWarning", "RunError"],
    "seismic": [
        "Data",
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
}
_HOME = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'qdevito' has no attribute {name!r}")
    return getattr(import_module(f"qdevito.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return __all__
