"""A few uniform media that stand for a whole model, for plane-wave analysis and for fitting expansions."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from qdevito.arrays import Array
from qdevito.generator.ir.symbols import parse
from qdevito.symbolic.parameters import DENSITY, INVERSE_Q, UNIFORM_DENSITY, VELOCITY, Expr, Values


class Cells(dict[Expr, Any]):
    """Values of symbols in some uniform media, from their `parameters` by name."""

    def __init__(self, uniform: Values, parameters: Mapping[str, Any]) -> None:
        super().__init__(uniform)
        self.parameters = parameters

    def __missing__(self, symbol: Expr) -> Any:
        return self.parameters[DENSITY.name if symbol == UNIFORM_DENSITY else parse(symbol)[0]]


def spanning(cells: dict[str, Array], span: Mapping[str, tuple[float, float]]) -> dict[str, Array]:
    """The cells, and the same with each parameter of `span` set to values across its range."""
    if not span:
        return cells
    stride = max(1, cells[VELOCITY.name].size // 8)
    some = {name: np.append(values[::stride], values[cells[VELOCITY.name].argmax()]) for name, values in cells.items()}
    count = some[VELOCITY.name].size
    points = product(*(np.linspace(low, high, 5) for low, high in span.values()))
    others = [some | {name: np.full(count, value) for name, value in zip(span, point, strict=True)} for point in points]
    return {name: np.concatenate([each[name] for each in (cells, *others)]) for name in cells}


def neighbours(cells: Mapping[str, Array], *, with_density: bool = False) -> dict[str, Array]:
    """The cells and others near them, so that an expansion that fits these has the right derivatives too."""
    changes: list[dict[str, Array]] = [{}, {INVERSE_Q.name: cells[INVERSE_Q.name] + 0.005}]
    lossy = changes[1]
    for name, values in cells.items():
        if name != INVERSE_Q.name and (with_density or name != DENSITY.name):
            changes.append(lossy | {name: np.where(values == 0, 0.01, 1.04 * values)})
    return {name: np.concatenate([change.get(name, cells[name]) for change in changes]) for name in cells}
