"""The spectral interval: the time between applications of the spectral terms.

They then act as impulses, which resonate with waves whose period is twice that interval.
"""

from math import floor

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.generator.passes.separate import Window
from qdevito.runtime.time_step import round_down

# At resonance, loss and dispersion together make a wave grow this many times as fast as compensation does.
_RESONANT_GROWTH = 2.5
# In periods of the band's highest frequency. Longer intervals change an image by over 2 %.
_LONGEST_INTERVAL = 0.23
# A spectral stage costs about this many plain steps.
_STAGE_COST = 6


def longest_interval(window: Window, spacing: tuple[float, ...], speeds: Array) -> float:
    """The longest interval (s) at which no wave that `window` passes resonates, at any of these `speeds` (m/s)."""
    k = _wavenumbers(spacing)
    return float(0.97 * np.pi / (k[np.flatnonzero(np.abs(window.function(k)) > 1e-4).max(initial=0)] * speeds.max()))


def longest_compensating_interval(
    window: Window, spacing: tuple[float, ...], speeds: Array, inverse_q: Array, highest: float, duration: float
) -> float:
    """The longest interval (s) while compensating a band up to `highest` (Hz), in cells of these `speeds` and 1/Q.

    Waves grow here anyway, so resonance above the band is harmless while it grows no faster than they do, on
    average over the record's `duration` (s).
    """
    k, safe = _wavenumbers(spacing), longest_interval(window, spacing, speeds)
    passed = np.abs(window.function(k))
    undone = np.abs((window.loss or window.function)(k))
    if window.loss_in_time:
        undone = undone * np.mean([window.loss_in_time(k, time) for time in np.linspace(0, duration, 64)], axis=0)
    allowed = (inverse_q * speeds).max() * (k * undone).max()
    for interval in np.arange(1.02 * safe, _LONGEST_INTERVAL / highest, 0.02 * safe):
        omega = np.pi / interval
        if (_RESONANT_GROWTH * omega * inverse_q * np.interp(omega / speeds, k, passed)).max() > allowed:
            break
        safe = float(interval)
    return min(safe, _LONGEST_INTERVAL / highest)


def choose_interval(asked: int | None, time_step: float, longest: float, adjustable: bool) -> tuple[int, float]:
    """Steps between spectral stages at most `longest` (s) apart, and a time step, shortened if that pays."""
    fitting = max(1, floor(longest / time_step))
    count = asked or fitting + 1
    shorter = round_down(longest / count)
    if asked is None:
        pays = (1 + _STAGE_COST / count) / shorter < (1 + _STAGE_COST / fitting) / time_step
        return (count, shorter) if adjustable and pays else (fitting, time_step)
    if asked > fitting and not adjustable:
        raise InputError(
            f"spectral_interval = {asked} would resonate at time_step = {time_step:g} s: use {fitting} or less, "
            f"or a time_step of {shorter:g} s."
        )
    return asked, time_step if asked <= fitting else shorter


def _wavenumbers(spacing: tuple[float, ...]) -> Array:
    return np.linspace(0, np.pi * np.linalg.norm(1 / np.array(spacing)), 2049)[1:]
