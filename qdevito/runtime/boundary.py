"""Choosing an absorbing boundary that is stable for the equation, and wide enough for its waves."""

from math import ceil
from typing import NamedTuple

from qdevito.errors import warn
from qdevito.generator.passes.absorb import outgrows_pml
from qdevito.runtime.numerics import Numerics
from qdevito.symbolic.branches import backward_fraction
from qdevito.symbolic.parameters import Values
from qdevito.symbolic.system import System

# A wave that runs backwards by less than this leaves the PML before it has grown. Tilted qP waves alone stay below it.
_BACKWARD = 0.05
# In wavelengths of the fastest wave at the wavelet's peak: the width at which a sponge reflects under −35 dB.
_SPONGE_WAVELENGTHS = 4
_LEAST_SPONGE = 40


class Boundary(NamedTuple):
    """A PML or else a `sponge`, its `width` in cells, and what it is in words."""

    sponge: bool
    width: int
    reason: str


def choose_boundary(system: System, cells: Values, numerics: Numerics, peak: float, wavelength: float) -> Boundary:
    """The PML where it is stable, and a sponge otherwise. It warns of a sponge that is too thin.

    Args:
        system: The equation without its loss.
        cells: The media that stand for the model.
        numerics: They may give the width.
        peak: The wavelet's peak frequency (Hz).
        wavelength: The longest at that frequency, in cells.
    """
    needed = ceil(_SPONGE_WAVELENGTHS * wavelength)
    if not numerics.stencil_order:
        boundary = Boundary(True, numerics.layer_width, "cells of sponge")
    elif outgrows_pml(system) or backward_fraction(system, cells, peak) > _BACKWARD:
        width = numerics.boundary_width or max(needed, _LEAST_SPONGE)
        boundary = Boundary(True, width, "cells of sponge, since a PML would amplify some of this equation's waves")
    else:
        return Boundary(False, numerics.layer_width, "cells of PML (perfectly matched layer)")
    if boundary.width < needed:
        warn(
            f"The absorbing boundary is a sponge of {boundary.width} cells, and the longest wave at {peak:.3g} Hz is "
            f"{wavelength:.3g} cells long, so the edges will reflect: set boundary_width = {needed}."
        )
    return boundary
