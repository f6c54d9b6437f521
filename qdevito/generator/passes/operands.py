"""What the operand of a spectral term measures, so that an expansion can weigh it against the others."""

from typing import NamedTuple

from qdevito.generator.ir.stencils import Stencil
from qdevito.generator.ir.step import Step, Update


class Measure(NamedTuple):
    """A variable as a space derivative of that order of some `quantity`: the names of the variables behind it.

    Only variables of one quantity can be compared in size, since fields have units of their own.
    """

    quantity: frozenset[str]
    space_order: int


def measures(discrete: Step) -> dict[str, Measure]:
    """The measure of each variable of a step that has no absorbing boundary yet."""
    found = {port.variable: Measure(frozenset([port.variable]), 0) for port in discrete.inputs}
    found |= {update.variable: Measure(frozenset([update.variable]), 0) for update in discrete.updates}
    for update in discrete.updates:
        if _only_differentiates(update):
            parts = [found[term.variable] for term in update.terms]
            orders = [term.operator.order if isinstance(term.operator, Stencil) else 0 for term in update.terms]
            found[update.variable] = Measure(
                frozenset().union(*(part.quantity for part in parts)),
                max(part.space_order + order for part, order in zip(parts, orders, strict=True)),
            )
    return found


def _only_differentiates(update: Update) -> bool:
    if update.evolves or update.spectral or not update.terms:
        return False
    return bool(update.time_order) or all(term.operator for term in update.terms)
