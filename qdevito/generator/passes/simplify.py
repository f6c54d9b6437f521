"""Rewrites that leave a step's inputs and outputs as they are, and make it cheaper."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

import sympy

from qdevito.generator.ir.step import Step, Term, Update
from qdevito.generator.ir.symbols import parse
from qdevito.symbolic.parameters import INVERSE_Q, varying_symbols


def drop_loss(step: Step) -> Step:
    """The step for a model in which 1/Q is zero everywhere."""

    def lossless(term: Term) -> Term:
        zeros = {s: sympy.S.Zero for s in term.coefficient.free_symbols if parse(s)[0] == INVERSE_Q.name}
        return replace(term, coefficient=term.coefficient.xreplace(zeros))

    return step.each(lossless)


def prune(step: Step) -> Step:
    """Drop the variables that no input reaches, and those that reach no output."""
    outputs = {port.variable for port in step.outputs}
    readers = _readers(step)
    reached = _closure((port.variable for port in step.inputs), lambda name: (u.variable for u, _ in readers[name]))
    reads = {u.variable: [term.variable for term in u.terms if term.variable in reached] for u in step.updates}
    needed = _closure(outputs, lambda name: reads.get(name, ()))
    return step.rewrite(
        lambda u: [replace(u, terms=tuple(t for t in u.terms if t.variable in reached))] if u.variable in needed else []
    )


def inline(step: Step) -> Step:
    """Put each plain combination of time levels into its one reader, which may run less often."""
    for update in step.updates:
        readers = _readers(step)[update.variable]
        current = step[update.variable]
        if len(readers) == 1 and _is_combination(current, step) and _can_absorb(*readers[0], current):
            step = _substitute(step, current)
    return step


def rescale(step: Step) -> Step:
    """Where a recursion is only ever read times one coefficient, keep that product as the state instead.

    A transposed step needs the product for a stencil; without this it would store both.
    """
    for update in step.updates:
        readers = _readers(step)[update.variable]
        others = [(reader, term) for reader, term in readers if reader.variable != update.variable]
        if len(others) == 1 and len(readers) > 1 and not any(term.operator for _, term in readers):
            reader, term = others[0]
            if reader.terms == (term,) and not term.lag and _is_plain(reader, step) and _alike(reader, update):
                step = _merge(step, step[update.variable], reader)
    return step


def _readers(step: Step) -> dict[str, list[tuple[Update, Term]]]:
    readers = defaultdict(list)
    for update in step.updates:
        for term in update.terms:
            readers[term.variable].append((update, term))
    return readers


def _closure(start: Iterable[str], neighbours: Callable[[str], Iterable[str]]) -> set[str]:
    found = set(start)
    frontier = found
    while frontier:
        frontier = {other for name in frontier for other in neighbours(name)} - found
        found = found | frontier
    return found


def _is_plain(update: Update, step: Step) -> bool:
    """Whether the variable is neither an output nor the operand of a Fourier transform."""
    return update.variable not in step.transformed | {port.variable for port in step.outputs}


def _alike(one: Update, other: Update) -> bool:
    return (one.region, one.interval) == (other.region, other.interval)


def _is_combination(update: Update, step: Step) -> bool:
    uniform = all(t.operator is None and not varying_symbols(t.coefficient) for t in update.terms)
    return uniform and update.region is None and update.interval == 1 and _is_plain(update, step)


def _can_absorb(reader: Update, term: Term, update: Update) -> bool:
    return reader.variable != update.variable and term.operator is None and reader.interval > 1


def _substitute(step: Step, update: Update) -> Step:
    def expand(term: Term) -> list[Term]:
        if term.variable != update.variable:
            return [term]
        return [replace(own.scaled(term.coefficient), lag=own.lag + term.lag) for own in update.terms]

    return step.rewrite(
        lambda u: [] if u is update else [replace(u, terms=tuple(new for term in u.terms for new in expand(term)))]
    )


def _merge(step: Step, state: Update, product: Update) -> Step:
    factor = product.terms[0].coefficient
    terms = tuple(
        replace(term, variable=product.variable) if term.variable == state.variable else term.scaled(factor)
        for term in state.terms
    )
    merged = {state.variable: [replace(product, terms=terms)], product.variable: []}
    return step.rewrite(lambda update: merged.get(update.variable, [update]))
