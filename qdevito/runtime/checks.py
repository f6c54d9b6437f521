"""What is refused, or warned of, before any long work."""

import numpy as np
from scipy.optimize import brentq

from qdevito.backend.device import open_device
from qdevito.backend.native import check_compiler, check_worker_compiler
from qdevito.errors import InputError, warn
from qdevito.generator.ir.stencils import derivative
from qdevito.runtime.instruments import INSTRUMENTS
from qdevito.runtime.numerics import Numerics
from qdevito.seismic import Model, Survey

# The error in velocity, at the top of the wavelet's band, from which a grid counts as too coarse.
_VELOCITY_ERROR = 0.02


def check_setup(model: Model, survey: Survey, numerics: Numerics, free_surface: bool, slowest: float) -> None:
    """Refuse a survey that cannot run in the model, and warn of one that would run badly.

    `slowest` is the speed (m/s) of the equation's slowest wave anywhere in the model.
    """
    check_compiler()
    # A missing GPU is for the first shot to refuse: the workers of a cluster may have one where this machine has none.
    highest = survey.wavelet.band()[1]
    _check_grid(model, slowest, highest, numerics.stencil_order)
    if highest * survey.sample_interval > 0.5:
        warn(
            f"sample_interval = {survey.sample_interval:g} s cannot hold the wavelet's band, which reaches "
            f"{highest:.3g} Hz, so the traces are low-passed: use {0.5 / highest:.2g} s or less."
        )
    if free_surface:
        _check_surface(model, survey)


def check_worker(numerics: Numerics, threads: int) -> str | None:
    """Refuse a worker of a cluster that lacks the compiler, or the GPU, for shots on that many `threads`."""
    remark = check_worker_compiler(threads)
    open_device(numerics.target, numerics.precision, 1, numerics.fft)
    return remark


def points_per_wavelength(order: int | None) -> float:
    """The fewest points to the shortest wavelength that stencils of this order need."""
    if order is None:
        return 2.0
    stencil = derivative(0, 2, order)
    phase = brentq(lambda p: np.sqrt(-stencil.symbol(p).real) / p - 1 + _VELOCITY_ERROR, 0.1, np.pi)
    return float(2 * np.pi / phase)


def _check_grid(model: Model, slowest: float, highest: float, order: int | None) -> None:
    spacing = max(model.grid.spacing)
    wavelength = slowest / highest
    needed = wavelength / points_per_wavelength(order)
    extent = max(n * h for n, h in zip(model.grid.shape, model.grid.spacing, strict=True))
    if wavelength > 20 * extent:
        raise InputError(
            f"The model is {extent:g} m across, but the shortest wave is {wavelength:.3g} m long. The spacing "
            f"{spacing:g} looks like km, or the wavelet's frequency like kHz: use metres and Hz."
        )
    if spacing > needed:
        message = (
            f"The grid is too coarse for the wavelet: {highest:.3g} Hz at {slowest:g} m/s needs a spacing of "
            f"{needed:.3g} m or less, not {spacing:g} m. Refine the grid, raise space_order or lower the frequency."
        )
        if spacing > 3 * wavelength:
            raise InputError(message)
        warn(message)


def _check_surface(model: Model, survey: Survey) -> None:
    def on_surface(points: np.ndarray) -> int:
        return int(np.count_nonzero(model.grid.to_cells(points)[:, -1] < 1e-6))

    cure = f"Lower them below z = {model.grid.origin[-1]:g} m, or set free_surface = false."
    if INSTRUMENTS[survey.source_type].axis != "z" and (count := on_surface(survey.sources)):
        warn(f"{count} of the sources lie on the free surface, where a source radiates nothing. {cure}")
    if INSTRUMENTS[survey.receiver_type].axis != "z" and any(map(on_surface, survey.receivers)):
        warn(f"Some receivers lie on the free surface, where they record nothing. {cure}")
