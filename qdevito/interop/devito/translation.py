"""A lowered step as Devito's equations: each action of the program in turn, with nothing derived anew."""

from collections.abc import Sequence
from typing import Any

import sympy
from devito import ConditionalDimension, Eq, Inc

from qdevito.generator.ir.symbols import LayerDepth, parse
from qdevito.generator.lowering import kernels
from qdevito.generator.lowering.program import (
    Coefficient,
    Inject,
    Level,
    LoopNest,
    Program,
    Sample,
    SurfaceImage,
    Total,
)
from qdevito.interop.devito.variables import Variables, Weights
from qdevito.symbolic.parameters import Expr, evaluate

Point = Sequence[Any]


class Translation:
    """The `equations` of `program` on `variables`. Devito's `time` is the step, and falls if `direction` is −1.

    The first equations lie outside the time loop, and compute the coefficients from the parameters.
    """

    def __init__(self, program: Program, variables: Variables, direction: int) -> None:
        self.variables, self.direction, self.grid = variables, direction, variables.grid
        #: For each injection, its port, the variable that it drives and the gain of each weight.
        self.injections: list[tuple[str, str, Any]] = []
        self._step = program.step
        self._values = variables.medium.at(variables.scheme.uniform, variables.layout.domain, ())
        self.coefficients: dict[Coefficient, Any] = {}
        self._scalars: dict[Expr, Any] = {}
        self._clocks: dict[int, Any] = {1: self.grid.time_dim}
        self._on_grid: list[Any] = []
        self._at_points: list[Any] = []
        writers: dict[type, Any] = {
            LoopNest: self._loop_nest,
            Inject: self._inject,
            Sample: self._sample,
            SurfaceImage: self._surface_image,
        }
        step = [equation for action in program.actions for equation in writers[type(action)](action)]
        self.equations = [*self._on_grid, *self._at_points, *step]

    def uniform(self, expr: Expr) -> float:
        """The value of an expression that is the same everywhere."""
        return float(evaluate(expr, self._values))

    def _loop_nest(self, nest: LoopNest) -> list[Any]:
        region, interval, lag = nest.support
        assert not lag, "only Fourier terms act between the multiples of an interval"
        equations = []
        for strip, subdomain in enumerate([None] if region is None else self.variables.layout.subdomains[region]):
            point = (subdomain or self.grid).dimensions
            # Devito may split a loop between any two equations, so none hands a scalar on to the next.
            values: list[Expr] = []
            for number, products in enumerate(nest.kernel.temporaries):
                values.append(self._sum(nest, products, values, point, strip))
                for store in nest.kernel.stores:
                    if store.temporary == number:
                        target = self._element(nest.arrays[store.array], point, strip)
                        value = target + values[number] if store.add else values[number]
                        equations.append(Eq(target, value, subdomain=subdomain, implicit_dims=self._clock(interval)))
                        if not store.add:
                            values[number] = target
        return equations

    def _sum(
        self, nest: LoopNest, products: tuple[kernels.Product, ...], values: list[Expr], point: Point, strip: int
    ) -> Expr:
        by_factors: dict[tuple[int, ...], Expr] = {}
        for number, scalar, factors, earlier, array, stencil in products:
            if array is None:
                assert earlier is not None
                operand = values[earlier]
            elif stencil is None:
                operand = self._element(nest.arrays[array], point, strip)
            else:
                operand = sympy.S.Zero
                for offset, weight in stencil.taps:
                    tap = self._element(nest.arrays[array], _moved(point, stencil.axis, offset), strip)
                    operand += sympy.Float(float(weight), 17) * tap
            scale = number if scalar is None else number * self._scalar(nest.scalars[scalar])
            by_factors[factors] = by_factors.get(factors, 0) + scale * operand
        return sympy.Add(
            *(
                sympy.Mul(*(self._element(nest.arrays[factor], point, strip) for factor in factors)) * total
                for factors, total in by_factors.items()
            )
        )

    def _inject(self, inject: Inject) -> list[Any]:
        weights = self.variables.weights(inject.port, inject.location)
        cell, sample, loops = self._entry(inject.port, weights, [level for _, level in inject.gains])
        equations = []
        for gain, level in inject.gains:
            gains = self._gains(inject.port, weights, gain, cell)
            self.injections.append((inject.port, level.variable, gains.function))
            equations.append(Inc(self._element(level, cell), gains * sample, implicit_dims=loops))
        return equations

    def _sample(self, sample: Sample) -> list[Any]:
        weights = self.variables.weights(sample.port, sample.location)
        cell, trace, loops = self._entry(sample.port, weights, [sample.level])
        gains = self._gains(sample.port, weights, sample.gain, cell)
        return [Inc(trace, gains * self._element(sample.level, cell), implicit_dims=loops)]

    def _surface_image(self, image: SurfaceImage) -> list[Any]:
        *across, _ = self.grid.dimensions
        level, clock = Level(image.variable), self._clock(image.interval)
        sign, shift = (1, 1) if image.staggered else (-1, 0)
        return [
            Eq(
                self._element(level, (*across, -height)),
                sign * self._element(level, (*across, height - shift)),
                implicit_dims=clock,
            )
            for height in range(1, self.variables.layout.domain.axes[-1].radius + 1)
        ]

    def _entry(self, port: str, weights: Weights, levels: list[Level]) -> tuple[Point, Any, tuple[Any, ...]]:
        """For one of a port's weights: its cell, the present sample of its trace, and the loops that lead there."""
        entry, point, index, _ = weights
        interval = max((self._step[level.variable].interval for level in levels), default=1)
        sample = self.variables.traces[port][self.grid.time_dim, point[entry]]
        return [each[entry] for each in index], sample, (self._clock(interval), entry)

    def _gains(self, port: str, weights: Weights, gain: Expr, cell: Point) -> Any:
        gains = self.variables.gains(port, weights)
        self._at_points.append(Eq(gains[weights.entry], weights.weight[weights.entry] * self._formula(gain, cell)))
        return gains[weights.entry]

    def _element(self, array: Level | Total | Coefficient, point: Point, strip: int = 0) -> Any:
        if isinstance(array, Coefficient):
            return self._coefficient(array, point)
        if isinstance(array, Total):
            return _at(self.variables.totals[array], *point)
        if array.variable not in self.variables.buffers:
            frames, slots = self.variables.frames[array.variable]
            return _at(frames, slots[self.grid.time_dim], *point)
        functions = self.variables.buffers[array.variable]
        function = functions[strip if len(functions) > 1 else 0]
        if function.is_TimeFunction:
            return _at(function, self.grid.stepping_dim + self.direction * (1 - array.lag), *point)
        return _at(function, *point)

    def _coefficient(self, coefficient: Coefficient, point: Point) -> Any:
        expr, axis = coefficient
        if coefficient not in self.coefficients:
            if axis is None:
                function, everywhere = self.variables.coefficient(), self.grid.dimensions
                self._on_grid.append(Eq(function[everywhere], self._formula(expr, everywhere)))
            else:
                function = self.variables.profile(expr, axis)
            self.coefficients[coefficient] = function
        return self.coefficients[coefficient][tuple(point) if axis is None else point[axis]]

    def _formula(self, expr: Expr, point: Point) -> Expr:
        """An expression of the model's symbols, at a point of the grid."""
        values = {symbol: self._symbol(symbol, point) for symbol in sorted(expr.free_symbols, key=str)}
        # Devito would print π or √2 by names that C99 lacks.
        numbers = (part for part in sympy.preorder_traversal(expr) if part.is_number and not part.is_Number)
        return expr.xreplace(values | {number: number.evalf(17) for number in numbers})

    def _symbol(self, symbol: Expr, point: Point) -> Expr:
        if isinstance(symbol, LayerDepth):
            return self._coefficient(Coefficient(symbol, symbol.axis), point)
        name, location = parse(symbol)
        if name not in self.variables.medium.varying:
            return sympy.Float(float(self._values[symbol]), 17)
        corners = [point]
        for axis in location:
            corners += [_moved(corner, axis, 1) for corner in corners]
        return sympy.Add(*(self.variables.parameter(name)[tuple(corner)] for corner in corners)) / len(corners)

    def _scalar(self, expr: Expr) -> Any:
        if expr not in self._scalars:
            self._scalars[expr] = self.variables.constant(self.uniform(expr))
        return self._scalars[expr]

    def _clock(self, interval: int) -> Any:
        if interval not in self._clocks:
            self._clocks[interval] = ConditionalDimension(f"every_{interval}", self.grid.time_dim, factor=interval)
        return self._clocks[interval]


def _at(function: Any, *indices: Any) -> Any:
    """An element by the indices of the grid. A function on a sub-domain counts from that sub-domain's start."""
    return function[tuple(index - origin for index, origin in zip(indices, function.origin, strict=True))]


def _moved(point: Point, axis: int, offset: int) -> Point:
    return [index + offset if number == axis else index for number, index in enumerate(point)]
