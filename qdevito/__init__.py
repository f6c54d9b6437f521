"""Seismic imaging through attenuating rock, from a wave equation written once."""

import lazy_loader

__version__ = "0.1.0"

# The names in __init__.pyi load on first use, so that `qdevito --help` imports no numerical library.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
