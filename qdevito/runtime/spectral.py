"""The spectral stages: planned transforms as callbacks on the tape, around a compiled mix of the spectra."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from math import prod

import numpy as np
from scipy import fft

from qdevito.arrays import Array
from qdevito.fft import aligned_zeros, plan
from qdevito.generator import kernels
from qdevito.generator.program import Transform
from qdevito.generator.separate import magnitude
from qdevito.generator.step import Multiplier, Power
from qdevito.runtime.domain import VECTOR, round_up
from qdevito.runtime.tape import Tape
from qdevito.symbolic.parameters import Expr


def wavenumbers(shape: tuple[int, ...], spacing: tuple[float, ...]) -> tuple[Array, ...]:
    """The components (rad/m) of the wavenumbers of a real transform, as an open mesh."""
    lines = [*map(fft.fftfreq, shape[:-1], spacing), fft.rfftfreq(shape[-1], spacing[-1])]
    return np.ix_(*(2 * np.pi * line for line in lines))


def add_transform(
    tape: Tape, transform: Transform, buffers: Mapping[str, Array], spacing: tuple[float, ...], backend: str
) -> None:
    """Put on `tape`: one forward transform for each operand, their mix, and one inverse transform for each result."""
    shape = buffers[transform.updates[0].variable].shape[1:]
    tables = _tables(transform, shape, spacing, tape.precision)
    # Beyond these columns every multiplier is zero, so the other axes need not be transformed there.
    columns = next(iter(tables.values())).shape[-1] // 2
    operands = list(dict.fromkeys(operand for _, operand in tables))
    results = [update.variable for update in transform.updates]
    half = shape[-1] // 2 + 1
    padded = (*shape[:-1], round_up(half, VECTOR))
    spectra = {name: aligned_zeros(padded, np.result_type(tape.precision, np.complex64)) for name in operands + results}
    last = len(shape) - 1

    def plans(signal: Array, spectrum: Array, inverse: bool) -> list[Callable[[], None]]:
        band, whole = spectrum[..., : min(columns, half)], spectrum[..., :half]
        stages = [(signal, whole, [last]), (band, band, list(range(last)))]
        if inverse:
            stages = [(target, source, axes) for source, target, axes in reversed(stages)]
        return [plan(*stage, inverse=inverse, backend=backend, threads=tape.threads) for stage in stages]

    forward = [each for name in operands for each in plans(buffers[name][0], spectra[name], False)]
    inverse = [[plans(level, spectra[name], True) for level in buffers[name]] for name in results]
    beyond = [spectra[name][..., columns:half] for name in results if columns < half]

    def analyse(step: int) -> None:
        for run in forward:
            run()

    def synthesise(step: int) -> None:
        for unused in beyond:
            unused.fill(0)  # A transform to real numbers may overwrite its input.
        for levels in inverse:
            for run in levels[step // transform.interval % len(levels)]:
                run()

    names = [*spectra, *tables]
    arrays = [
        *(spectrum.view(tape.precision).reshape(-1, 2 * padded[-1]) for spectrum in spectra.values()),
        *tables.values(),
    ]
    sums = tuple(
        tuple(
            kernels.Product(1, None, (names.index(pair),), None, names.index(pair[1]))
            for pair in tables
            if pair[0] == name
        )
        for name in results
    )
    stores = tuple(kernels.Store(names.index(name), index, False) for index, name in enumerate(results))
    layouts = (kernels.FIELD,) * len(spectra) + (("box", 0),) * len(tables)
    arguments = {f"a{index}": array for index, array in enumerate(arrays)} | {"box0_start0": 0, "box0_start1": 0}
    tape.callback(analyse, transform.interval)
    mix = kernels.Sweep(2, layouts, sums, stores)
    tape.call(mix, arguments, [(0, prod(shape[:-1])), (0, 2 * columns)], interval=transform.interval)
    tape.callback(synthesise, transform.interval)


@lru_cache(maxsize=4)
def _tables(
    transform: Transform, shape: tuple[int, ...], spacing: tuple[float, ...], precision: str
) -> dict[tuple[str, str], Array]:
    """The multiplier of each (result, operand), repeated for real and imaginary parts, as far as any is not zero."""
    k = wavenumbers(shape, spacing)
    half = (*shape[:-1], shape[-1] // 2 + 1)
    values: dict[tuple[str, str], Array] = {}
    for update in transform.updates:
        for term in update.terms:
            assert isinstance(term.operator, Multiplier) and not term.lag
            factor = np.broadcast_to(term.operator.function(k), half) * float(term.coefficient) / prod(shape)
            values[update.variable, term.variable] = factor.reshape(-1, half[-1]).astype(precision)
    used = int(max(np.flatnonzero(table.any(axis=0)).max(initial=0) for table in values.values())) + 1
    tables = {}
    for pair, table in values.items():
        tables[pair] = aligned_zeros((len(table), 2 * round_up(used, VECTOR // 2)), precision)
        tables[pair][:, : 2 * used] = np.repeat(table[:, :used], 2, axis=1)
    return tables


def add_pointwise(
    tape: Tape,
    transform: Transform,
    buffers: Mapping[str, Array],
    spacing: tuple[float, ...],
    exponents: Callable[[Expr], Array],
) -> None:
    """Put on `tape` the reference method: one inverse transform for each distinct exponent, kept where that holds.

    `exponents` evaluates an expression at every point of a transform's buffer.
    """
    shape = buffers[transform.updates[0].variable].shape[1:]
    k = magnitude(wavenumbers(shape, spacing))
    logarithm = np.log(np.where(k > 0, k, 1)).astype(tape.precision)
    jobs = []
    for update in transform.updates:
        (term,) = update.terms
        assert isinstance(term.operator, Power)
        window = ((k > 0) * (term.operator.window(k) if term.operator.window else 1)).astype(tape.precision)
        exponent = np.broadcast_to(exponents(term.operator.exponent), shape).ravel()
        order = np.argsort(exponent)
        distinct, starts = np.unique(exponent[order], return_index=True)
        jobs.append(
            (
                update.variable,
                term.variable,
                window,
                list(zip(distinct.tolist(), np.split(order, starts[1:]), strict=True)),
            )
        )

    def run(step: int) -> None:
        for result, operand, window, groups in jobs:
            spectrum = fft.rfftn(buffers[operand][0]) * window
            for exponent, cells in groups:
                buffers[result][0].ravel()[cells] = fft.irfftn(spectrum * np.exp(exponent * logarithm), shape).ravel()[
                    cells
                ]

    tape.callback(run, transform.interval)
