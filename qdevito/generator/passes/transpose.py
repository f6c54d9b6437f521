"""The exact transpose of a step."""

from collections import defaultdict
from dataclasses import replace

from qdevito.errors import InputError
from qdevito.generator.ir.stencils import Stencil
from qdevito.generator.ir.step import Power, Step, Term, Update
from qdevito.symbolic.parameters import varying_symbols


def transpose(step: Step) -> Step:
    """Reverse every arrow. Inputs become outputs, and the result must be run backwards in time."""
    readers: dict[str, list[Term]] = defaultdict(list)
    for update in step.updates:
        for term in update.terms:
            if isinstance(term.operator, Power):
                raise InputError(
                    'expansion = "pointwise" is a reference for modelling and has no adjoint: use "low-rank".'
                )
            assert term.operator is None or not varying_symbols(term.coefficient)
            operator = term.operator.transposed() if isinstance(term.operator, Stencil) else term.operator
            readers[term.variable].append(replace(term, variable=update.variable, operator=operator))
    sinks = [Update(port.variable, (), port.location, port.region, port.interval) for port in step.inputs]
    given = {port.variable for port in step.outputs}
    updates = (
        replace(update, terms=tuple(readers[update.variable]))
        for update in (*reversed(step.updates), *sinks)
        if update.variable not in given
    )
    return Step(step.ndim, tuple(updates), step.outputs, step.inputs)
