"""The spectral stages: planned transforms as callbacks in the call list, around a compiled mix of the spectra."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from math import prod
from typing import Any

import numpy as np
from scipy import fft

from qdevito.arrays import Array
from qdevito.backend.call_list import CallList
from qdevito.fft import aligned_zeros, plan
from qdevito.generator.ir.step import Multiplier, Power, TimeFactor
from qdevito.generator.lowering import kernels
from qdevito.generator.lowering.program import Transform
from qdevito.generator.passes.separate import magnitude
from qdevito.runtime.domain import VECTOR, round_up
from qdevito.symbolic.parameters import Expr

# A multiplier that varies in time is held for this many spectral stages.
_STAGES_HELD = 4


def wavenumbers(shape: tuple[int, ...], spacing: tuple[float, ...]) -> tuple[Array, ...]:
    """The components (rad/m) of the wavenumbers of a real transform, as an open mesh."""
    lines = [*map(fft.fftfreq, shape[:-1], spacing), fft.rfftfreq(shape[-1], spacing[-1])]
    return np.ix_(*(2 * np.pi * line for line in lines))


def add_transform(
    call_list: CallList,
    transform: Transform,
    buffers: Mapping[str, Any],
    spacing: tuple[float, ...],
    time_of: Callable[[float], float],
) -> None:
    """Add to the list one forward transform for each operand, their mix, and one inverse transform for each result.

    `time_of` gives the record's time (s) at a step.
    """
    shape = buffers[transform.updates[0].variable].shape[1:]
    device = call_list.device
    precision = device.build.precision
    tables = {pair: device.put(table) for pair, table in _tables(transform, shape, spacing, precision).items()}
    tables |= _add_time_variant_tables(call_list, transform, shape, spacing, time_of)
    # Beyond these columns every multiplier is zero, so the other axes need not be transformed there.
    columns = next(iter(tables.values())).shape[-1] // 2
    half, last = shape[-1] // 2 + 1, len(shape) - 1
    # Rows an odd number of cache lines long, so that a column does not fall into one set of the cache.
    padded, dtype = (*shape[:-1], round_up(half, VECTOR) | VECTOR), np.result_type(precision, np.complex64)
    spectra = {operand: device.zeros(padded, dtype) for _, operand in tables}
    # The results take turns in one array, which then stays in cache.
    mixed = device.zeros(padded, dtype)

    def plans(signal: Array, spectrum: Array, inverse: bool) -> list[Callable[[], None]]:
        band, whole = spectrum[..., : min(columns, half)], spectrum[..., :half]
        stages = [(signal, whole, [last]), (band, band, list(range(last)))]
        if inverse:
            stages = [(target, source, axes) for source, target, axes in reversed(stages)]
        return [plan(*stage, inverse=inverse, backend=device.fft, threads=device.build.threads) for stage in stages]

    def callback(by_level: list[list[Callable[[], None]]]) -> None:
        def transform_level(step: int) -> None:
            for run in by_level[step // transform.interval % len(by_level)]:
                run()

        call_list.callback(transform_level, transform.interval)

    callback([[run for name, spectrum in spectra.items() for run in plans(buffers[name][0], spectrum, False)]])
    for update in transform.updates:
        factors = [(spectra[term.variable], tables[update.variable, term.variable]) for term in update.terms]
        _add_mix(call_list, mixed, factors, transform.interval)
        callback([plans(level, mixed, True) for level in buffers[update.variable]])


def _add_time_variant_tables(
    call_list: CallList,
    transform: Transform,
    shape: tuple[int, ...],
    spacing: tuple[float, ...],
    time_of: Callable[[float], float],
) -> dict[tuple[str, str], Any]:
    """This run's own tables for the multipliers that vary in time, which a call added to the list keeps up to date."""
    factors: dict[tuple[str, str], TimeFactor] = {
        (update.variable, term.variable): term.operator.in_time
        for update in transform.updates
        for term in update.terms
        if isinstance(term.operator, Multiplier) and term.operator.in_time
    }
    if not factors:
        return {}
    device, precision = call_list.device, call_list.device.build.precision
    fixed = _tables(transform, shape, spacing, precision)
    table_shape = next(iter(fixed.values())).shape
    tables = {pair: device.zeros(table_shape) for pair in factors}
    lines = [2 * np.pi * np.arange(n) / (size * h) for n, size, h in zip(table_shape, shape, spacing, strict=True)]
    lines[-1] = lines[-1][: table_shape[-1] // 2]
    k = magnitude(np.ix_(*lines)).astype(precision)
    held, current = _STAGES_HELD * transform.interval, None

    def refresh(step: int) -> None:
        # The tables follow from the step alone, so a run from a checkpoint or backwards in time meets the same ones.
        nonlocal current
        if step // held == current:
            return
        current = step // held
        time = time_of(current * held + (held - transform.interval) / 2)
        values = {factor: np.repeat(factor(k, time), 2, axis=-1) for factor in set(factors.values())}
        for pair, factor in factors.items():
            tables[pair][...] = device.put((fixed[pair] * values[factor]).astype(precision, copy=False))

    call_list.callback(refresh, transform.interval)
    return tables


def mix_kernel(ndim: int, count: int) -> kernels.LoopNest:
    """The loop that sums `count` spectra, each times its table."""
    products = tuple(kernels.Product(1, None, (count + index,), None, index) for index in range(1, count + 1))
    layouts = (kernels.FIELD,) * (count + 1) + (("folded", 0),) * count
    return kernels.LoopNest(ndim, layouts, (products,), (kernels.Store(0, 0, False),))


def _add_mix(call_list: CallList, mixed: Array, factors: list[tuple[Array, Array]], interval: int) -> None:
    """Set `mixed` to the sum of each spectrum times its table."""
    spectra = [each.view(call_list.device.build.precision) for each in (mixed, *(s for s, _ in factors))]
    arrays = {f"a{index}": array for index, array in enumerate([*spectra, *(table for _, table in factors)])}
    box = [(0, size) for size in (*mixed.shape[:-1], factors[0][1].shape[-1])]
    periods = {f"period{axis}": size for axis, size in enumerate(mixed.shape[:-1])}
    call_list.call(mix_kernel(len(box), len(factors)), arrays | periods, box, interval=interval)


@lru_cache(maxsize=4)
def _tables(
    transform: Transform, shape: tuple[int, ...], spacing: tuple[float, ...], precision: str
) -> dict[tuple[str, str], Array]:
    """The multiplier of each (result, operand) from zero wavenumber up, along the last axis as far as any is not zero.

    Each value stands twice, for the real and the imaginary part.
    """
    k = np.ix_(*(2 * np.pi * fft.rfftfreq(size, h) for size, h in zip(shape, spacing, strict=True)))
    half = tuple(size // 2 + 1 for size in shape)
    values: dict[tuple[str, str], Array] = {}
    for update in transform.updates:
        for term in update.terms:
            assert isinstance(term.operator, Multiplier) and not term.lag
            factor = np.broadcast_to(term.operator.function(k), half) * float(term.coefficient) / prod(shape)
            values[update.variable, term.variable] = factor.astype(precision)
    used = (
        int(max(np.flatnonzero(table.reshape(-1, half[-1]).any(axis=0)).max(initial=0) for table in values.values()))
        + 1
    )
    tables = {}
    for pair, table in values.items():
        tables[pair] = aligned_zeros((*half[:-1], 2 * round_up(used, VECTOR // 2)), precision)
        tables[pair][..., : 2 * used] = np.repeat(table[..., :used], 2, axis=-1)
    return tables


def add_pointwise(
    call_list: CallList,
    transform: Transform,
    buffers: Mapping[str, Array],
    spacing: tuple[float, ...],
    exponents: Callable[[Expr], Array],
    time_of: Callable[[float], float],
) -> None:
    """Add to the list the reference method: one inverse transform for each distinct exponent, kept where that holds.

    `exponents` evaluates an expression at every point of a transform's buffer, and `time_of` gives the record's time
    (s) at a step.
    """
    shape = buffers[transform.updates[0].variable].shape[1:]
    k = magnitude(wavenumbers(shape, spacing))
    logarithm = np.log(np.where(k > 0, k, 1)).astype(call_list.device.build.precision)
    jobs = []
    for update in transform.updates:
        (term,) = update.terms
        assert isinstance(term.operator, Power)
        window = ((k > 0) * (term.operator.window(k) if term.operator.window else 1)).astype(
            call_list.device.build.precision
        )
        exponent = np.broadcast_to(exponents(term.operator.exponent), shape).ravel()
        order = np.argsort(exponent)
        distinct, starts = np.unique(exponent[order], return_index=True)
        jobs.append(
            (
                update.variable,
                term.variable,
                window,
                term.operator.in_time,
                list(zip(distinct.tolist(), np.split(order, starts[1:]), strict=True)),
            )
        )

    def run(step: int) -> None:
        for result, operand, window, in_time, groups in jobs:
            spectrum = fft.rfftn(buffers[operand][0]) * window
            if in_time:
                spectrum *= in_time(k, time_of(step))
            for exponent, cells in groups:
                buffers[result][0].ravel()[cells] = fft.irfftn(spectrum * np.exp(exponent * logarithm), shape).ravel()[
                    cells
                ]

    call_list.callback(run, transform.interval)
