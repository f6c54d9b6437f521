"""The multiplier that takes a plane wave one depth step down."""

from typing import Literal, TypeAlias

import numpy as np

from qdevito.arrays import Array

#: "model" delays and attenuates; "adjoint" undoes the delay and attenuates again; "compensate" undoes both.
Mode: TypeAlias = Literal["model", "adjoint", "compensate"]

#: The signs with which each mode applies the delay and the loss.
SIGNS: dict[Mode, tuple[int, int]] = {"model": (-1, -1), "adjoint": (1, -1), "compensate": (1, 1)}

#: No wave gains faster with depth than one that travels at this angle (degrees) from the vertical.
STEEPEST_GAIN = 70.0


def vertical_wavenumber(wavenumber: Array, lateral_squared: Array) -> Array:
    """√(wavenumber² − lateral_squared), on the branch that travels down and decays."""
    root = np.sqrt(wavenumber**2 - lateral_squared)
    return np.asarray(np.abs(root.real) - 1j * np.abs(root.imag))


def exponent(
    mode: Mode, wavenumber: Array, lateral_squared: Array, steepest_gain: float = STEEPEST_GAIN
) -> tuple[Array, Array]:
    """The growth (1/m) and phase (rad/m) with depth, where the medium's complex `wavenumber` is ω times slowness."""
    vertical = vertical_wavenumber(wavenumber, lateral_squared)
    delay_sign, loss_sign = SIGNS[mode]
    if loss_sign < 0:
        return vertical.imag, delay_sign * vertical.real
    # Only the decay that is due to Q is undone: evanescent waves still die away.
    evanescence = np.sqrt(np.maximum(lateral_squared - wavenumber.real**2, 0))
    cap = -wavenumber.imag / float(np.cos(np.radians(steepest_gain)))
    return np.minimum(-vertical.imag - evanescence, cap) - evanescence, delay_sign * vertical.real


def polar(modulus: Array, phase: Array) -> Array:
    """modulus · exp(i phase), by the real functions, which NumPy vectorises."""
    result = np.empty(phase.shape, np.result_type(phase, np.complex64))
    np.multiply(modulus, np.cos(phase), out=result.real)
    np.multiply(modulus, np.sin(phase), out=result.imag)
    return result
