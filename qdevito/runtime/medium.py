"""The values of an equation's symbols in a model, and at points of a domain."""

import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, suggest
from qdevito.fft import aligned_zeros
from qdevito.generator.ir.symbols import LayerDepth, parse
from qdevito.generator.lowering.program import Coefficient
from qdevito.runtime.domain import Domain
from qdevito.seismic import Model
from qdevito.seismic.model import WATER_DENSITY
from qdevito.symbolic import Equation
from qdevito.symbolic.parameters import DENSITY, INVERSE_Q, UNIFORM_DENSITY, VELOCITY, Expr, Values, evaluate_all

_SLAB = 1 << 14
_LOCK = threading.Lock()


class Lookup(dict[Expr, Any]):
    """Values of symbols: those `given`, and the rest from `find` when first asked for."""

    def __init__(self, given: Values, find: Callable[[Expr], Any]) -> None:
        super().__init__(given)
        self.find = find

    def __missing__(self, symbol: Expr) -> Any:
        return self.setdefault(symbol, self.find(symbol))


class Medium:
    """The parameters that an equation reads from a model, by symbol name: arrays, or numbers where they are uniform."""

    def __init__(self, parameters: Mapping[str, Array]) -> None:
        self.parameters = dict(parameters)
        self.varying = frozenset(name for name, values in self.parameters.items() if values.ndim)
        self._coefficients: dict[Any, dict[Coefficient, Array]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Medium, (self.parameters,)

    @classmethod
    def of(cls, model: Model, equation: Equation) -> "Medium":
        """The medium of `model`, which must hold what `equation` needs and nothing that it would ignore."""
        if missing := set(equation.parameters) - set(model.parameters):
            name = min(missing)
            raise InputError(
                f"The equation {equation.name!r} needs the parameter {name!r}: add it to the model's parameters."
            )
        if unknown := set(model.parameters) - set(equation.parameters):
            name = min(unknown)
            cure = suggest(name, equation.parameters) if equation.parameters else "Remove it from the model."
            raise InputError(f"The equation {equation.name!r} has no parameter {name!r}. {cure}")
        density = _compact(np.asarray(WATER_DENSITY) if model.density is None else model.density)
        if density.ndim and "rho" not in equation.uses:
            raise InputError(
                f"The model's density varies, but the equation {equation.name!r} has no `rho`: "
                "give one number for density, or use an equation that takes it."
            )
        lossy = model.q is not None and "q" in equation.uses
        inverse_q = 1 / _compact(model.q) if lossy and model.q is not None else np.zeros(())
        own = {name: _compact(values) for name, values in model.parameters.items()}
        return cls(
            {
                VELOCITY.name: _compact(model.velocity),
                INVERSE_Q.name: np.asarray(inverse_q),
                DENSITY.name: density,
                **own,
            }
        )

    @property
    def lossless(self) -> bool:
        """Whether 1/Q is zero everywhere."""
        return not self.parameters[INVERSE_Q.name].any()

    def including(self, name: str, values: Array) -> "Medium":
        """The medium with one more parameter."""
        return Medium(self.parameters | {name: values})

    def typical(self) -> dict[str, Array]:
        """The parameters of some thousand cells, drawn evenly."""
        size = max(values.size for values in self.parameters.values())
        chosen = np.sort(np.random.default_rng(0).integers(size, size=20000)) if size > 20000 else np.arange(size)
        return self._take(chosen)

    def extremes(self) -> dict[str, Array]:
        """The parameters of some hundred cells that span the model: the fastest of each kind, and each extreme."""
        arrays = [self.parameters[name].ravel() for name in sorted(self.varying)]
        if not arrays:
            return self._take(np.zeros(1, int))
        speed = self.parameters[VELOCITY.name].ravel() if VELOCITY.name in self.varying else arrays[0]
        bins = max(2, int(min(16, 400 ** (1 / len(arrays)))))
        edges = [np.linspace(values.min(), values.max(), bins + 1)[1:-1] for values in arrays]

        def fastest(cells: Array) -> Array:
            kinds = sum(
                np.searchsorted(e, a[cells]) * bins**i for i, (e, a) in enumerate(zip(edges, arrays, strict=True))
            )
            best = np.full(bins ** len(arrays), -np.inf, speed.dtype)
            np.maximum.at(best, kinds, speed[cells])
            chosen = np.full(best.size, -1)
            winners = speed[cells] == best[kinds]
            chosen[np.asarray(kinds)[winners]] = cells[winners]
            return chosen[chosen >= 0]

        slabs = (np.arange(first, min(first + _SLAB, speed.size)) for first in range(0, speed.size, _SLAB))
        limits = [index for values in arrays for index in (values.argmin(), values.argmax())]
        for name in sorted(self.varying - {VELOCITY.name, INVERSE_Q.name, DENSITY.name}):
            # An equation's own parameter may be the speed of another wave, which is absent where it is zero.
            values = self.parameters[name].ravel()
            limits += [
                (values / self.parameters[VELOCITY.name].ravel()).argmax(),
                np.where(values > 0, values, np.inf).argmin(),
            ]
        return self._take(np.union1d(fastest(np.concatenate([fastest(slab) for slab in slabs])), limits))

    def _take(self, cells: Array) -> dict[str, Array]:
        return {
            name: values.ravel()[cells].astype(np.float64) if values.ndim else np.full(cells.size, float(values))
            for name, values in self.parameters.items()
        }

    def at(self, uniform: Values, domain: Domain, index: Sequence[Array]) -> Values:
        """The values at points of `domain`, given by one array of indices for each axis."""

        def find(symbol: Expr) -> Any:
            if isinstance(symbol, LayerDepth):
                return domain.axes[symbol.axis].layer_depth(index[symbol.axis] + (0.5 if symbol.staggered else 0.0))
            name, location = parse(DENSITY if symbol == UNIFORM_DENSITY else symbol)
            values = self.parameters[name]
            if not values.ndim:
                return values
            shifts = product(*((0, 1) if axis in location else (0,) for axis in range(len(index))))
            corners = (
                tuple(a.cell(i + s) for a, i, s in zip(domain.axes, index, shift, strict=True)) for shift in shifts
            )
            return sum(values[corner].astype(np.float64) for corner in corners) / 2 ** len(location)

        return Lookup(uniform, find)

    def coefficients(
        self, wanted: Collection[Coefficient], uniform: Values, domain: Domain, precision: str
    ) -> dict[Coefficient, Array]:
        """Arrays of coefficients on `domain`. Those of the latest domain are kept for the next shot."""
        key = (domain, precision, *uniform.items())
        with _LOCK:
            known = self._coefficients.get(key, {})
            self._coefficients = {key: known}
            missing = sorted((each for each in wanted if each not in known), key=hash)
            for axis in {each.axis for each in missing}:
                group = [each for each in missing if each.axis == axis]
                known.update(zip(group, self._evaluate(group, uniform, domain, precision), strict=True))
        return known

    def _evaluate(self, group: list[Coefficient], uniform: Values, domain: Domain, precision: str) -> list[Array]:
        axis, exprs = group[0].axis, tuple(each.expr for each in group)
        shape = domain.shape if axis is None else (domain.shape[axis],)
        arrays = [aligned_zeros(shape, precision) for _ in group]
        rows = max(1, _SLAB // prod(shape[1:]))
        for first in range(0, shape[0], rows):
            slab = np.arange(first, min(first + rows, shape[0]))
            index = np.ix_(slab, *map(np.arange, shape[1:])) if axis is None else [slab] * len(domain.axes)
            for array, values in zip(arrays, evaluate_all(exprs, self.at(uniform, domain, index)), strict=True):
                array[first : first + rows] = values
        for array, expr in zip(arrays, exprs, strict=True):
            if not np.isfinite(array).all():
                raise InputError(
                    f"The coefficient {expr} is not finite in this model. Where Q may be infinite, use 1/q."
                )
        return arrays


def _compact(values: Array) -> Array:
    uniform = not any(values.strides) or values.min() == values.max()
    return np.asarray(values.flat[0], np.float64) if uniform else values
