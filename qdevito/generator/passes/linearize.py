"""The derivative of a step by a parameter."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import sympy

from qdevito.errors import InputError
from qdevito.generator.ir.step import Port, Power, Step, Term, Update
from qdevito.generator.ir.symbols import parse, perturbation
from qdevito.symbolic.parameters import Expr


def changed(variable: str) -> str:
    """The name of the change in a variable, or of the `perturbation` of a parameter."""
    return f"δ.{variable}"


def scattering_source(variable: str, symbol: Expr) -> str:
    """The name of the frames that drive the change in `variable`, for a unit change in `symbol`."""
    return f"{variable}.by.{symbol}"


def linearize(step: Step, parameter: str, interval: int = 1) -> Step:
    """The Born step: the background, and with it the change that a `perturbation` of the parameter causes.

    Each port gains a twin for the change, named by `changed`. With an `interval`, waves scatter at every
    `interval`-th step only, that many times as strongly, which changes no frequency far below that rate.
    """
    sensitivities = _sensitivities(step, (parameter,))

    def with_change(update: Update) -> list[Update]:
        scattering = tuple(
            term.scaled(interval * perturbation(symbol))
            for symbol, terms in sensitivities[update.variable].items()
            for term in terms
        )
        twin = _twin(update, step)
        if interval == 1 or not scattering:
            return [update, replace(twin, terms=(*twin.terms, *scattering))]
        source = Update(f"{twin.variable}.source", scattering, update.location, interval=interval)
        return [update, source, replace(twin, terms=(*twin.terms, Term(sympy.S.One, source.variable)))]

    twins = tuple(replace(port, variable=changed(port.variable)) for port in step.outputs)
    return replace(step.rewrite(with_change), outputs=step.outputs + twins)


def scatter(
    step: Step, parameters: tuple[str, ...], interval: int = 1, *, with_source: bool = False
) -> tuple[Step, Step, dict[str, Expr]]:
    """The Born step cut in two, so that the second half can be transposed and run backwards.

    The first half is the background, and gives frames of the scattering sources. The second takes those frames, each
    times the perturbation of the symbol that the returned dict holds for it. `with_source` keeps its source too,
    which then stands for a change of the wavelet.
    """
    sensitivities = _sensitivities(step, parameters)
    frames: list[Update] = []
    symbols: dict[str, Expr] = {}

    def driven(update: Update) -> list[Update]:
        forcing = []
        for symbol, terms in sensitivities[update.variable].items():
            name = scattering_source(update.variable, symbol)
            symbols[name] = symbol
            frames.append(Update(name, tuple(terms), update.location, interval=interval * update.interval))
            forcing.append(Term(sympy.Integer(interval), name))
        own = tuple(term for term in update.terms if with_source or term.variable not in inputs)
        return [replace(update, terms=(*own, *forcing))]

    inputs = {port.variable for port in step.inputs}
    second = step.rewrite(driven)
    ports = tuple(Port(frame.variable, "frames", location=frame.location, interval=frame.interval) for frame in frames)
    first = replace(step, updates=(*step.updates, *frames), outputs=step.outputs + ports)
    return first, replace(second, inputs=(*step.inputs, *ports) if with_source else ports), symbols


def _twin(update: Update, step: Step) -> Update:
    inputs = {port.variable for port in step.inputs}
    terms = (replace(term, variable=changed(term.variable)) for term in update.terms if term.variable not in inputs)
    return replace(update, variable=changed(update.variable), terms=tuple(terms))


def _sensitivities(step: Step, parameters: tuple[str, ...]) -> dict[str, dict[Expr, list[Term]]]:
    """For each update, its derivative by each symbol that stands for a parameter, on nodes or between them."""
    found: dict[str, dict[Expr, list[Term]]] = defaultdict(lambda: defaultdict(list))
    for update in step.updates:
        for term in update.terms:
            if isinstance(term.operator, Power):
                raise InputError('expansion = "pointwise" is a reference for modelling and has no Born operator.')
            for symbol, derivative in _derivatives(term.coefficient, parameters):
                found[update.variable][symbol].append(replace(term, coefficient=derivative))
    return found


def _derivatives(coefficient: Expr, parameters: tuple[str, ...]) -> Iterator[tuple[Expr, Expr]]:
    for symbol in sorted(coefficient.free_symbols, key=str):
        if parse(symbol)[0] in parameters:
            yield symbol, _derivative(coefficient, symbol)


@lru_cache(maxsize=1024)
def _derivative(coefficient: Expr, symbol: Expr) -> Expr:
    # Keeping the factor outside lets terms that share an array of coefficients share that of the derivatives too.
    factor, rest = coefficient.as_independent(symbol, as_Add=False)
    return factor * rest.diff(symbol)
