"""From a step to a program: what is stored, in how many levels, and the kernel of each loop nest."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import lru_cache

import sympy

from qdevito.generator.ir.stencils import Stencil
from qdevito.generator.ir.step import Step, Term, Update
from qdevito.generator.ir.symbols import LayerDepth, Location, parse
from qdevito.generator.lowering import kernels
from qdevito.generator.lowering.program import (
    Action,
    Buffer,
    Coefficient,
    Inject,
    Level,
    LoopNest,
    Program,
    Sample,
    Storage,
    SurfaceImage,
    Total,
    Transform,
)
from qdevito.generator.lowering.schedule import Block, schedule
from qdevito.symbolic.parameters import Expr


def lower(step: Step, varying: Collection[str], free_surface: bool, in_place: bool = True) -> Program:
    """The program of `step`, for a model whose parameters named in `varying` are arrays, and the rest numbers.

    With `in_place`, a variable's new value overwrites its oldest wherever that is safe.
    """
    blocks = schedule(step)
    buffers = _buffers(step, blocks, in_place)
    images = _surface_images(step, blocks, buffers) if free_surface else {}
    actions: list[Action] = []
    for index, block in enumerate(blocks):
        actions += _actions(block, step, buffers, frozenset(varying))
        actions += images.get(index, [])
    return Program(step, buffers, tuple(actions))


def _reads(block: Block) -> Iterator[Term]:
    """The terms of a block that read an array."""
    computed = {update.variable for update in block.updates} if block.kind == "loop nest" else set()
    terms = [term for update in block.updates for term in update.terms]
    terms += [term for change in block.changes for term in change.terms if not block.passes_on(term)]
    return (term for term in terms if term.lag or term.operator or term.variable not in computed)


def _buffers(step: Step, blocks: list[Block], in_place: bool) -> dict[str, Buffer]:
    written = {update.variable: index for index, block in enumerate(blocks) for update in block.updates}
    transformed = step.transformed
    reads: dict[str, list[tuple[int, Term]]] = defaultdict(list)
    for index, block in enumerate(blocks):
        for term in _reads(block):
            reads[term.variable].append((index, term))
    buffers = {}
    for update in step.updates:
        if uses := reads[update.variable]:
            oldest = max(term.lag for _, term in uses)
            home = written[update.variable]
            # The new value may overwrite the oldest if that has been read already, or is read only at the same point.
            reusable = oldest > 0 and all(
                index < home or (index == home and term.operator is None) for index, term in uses if term.lag == oldest
            )
            levels = oldest // update.interval + 1
            if in_place and reusable and oldest % update.interval == 0:
                levels -= 1
            spectral = update.spectral or update.variable in transformed
            storage: Storage = "spectral" if spectral else "field" if update.region is None else update.region
            buffers[update.variable] = Buffer(storage, levels, update.interval, oldest > 0)
    return buffers


def _surface_images(step: Step, blocks: list[Block], buffers: dict[str, Buffer]) -> dict[int, list[Action]]:
    """After which block each variable that is read across the free surface is complete."""
    depth = step.ndim - 1
    crossing = {t.variable for t in step.terms if t.operator and getattr(t.operator, "axis", depth) == depth}
    last = {u.variable: index for index, block in enumerate(blocks) for u in block.updates + block.changes}
    images: dict[int, list[Action]] = defaultdict(list)
    for update in step.updates:
        if update.variable in crossing and buffers[update.variable].storage != depth:
            images[last[update.variable]].append(
                SurfaceImage(update.variable, depth in update.location, update.interval)
            )
    return images


def _actions(block: Block, step: Step, buffers: dict[str, Buffer], varying: frozenset[str]) -> Iterator[Action]:
    stored = {*buffers, *(port.variable for port in step.outputs)}
    if block.kind == "transform":
        yield Transform(tuple(block.updates), block.support.interval)
    elif block.kind == "sample":
        for term in block.updates[0].terms:
            yield Sample(block.port, term.coefficient, Level(term.variable, term.lag), step[term.variable].location)
    elif block.kind == "inject":
        gains: dict[str, Expr] = {block.port: sympy.S.One}
        for change in block.changes:
            gains[change.variable] = sympy.Add(*(term.coefficient * gains[term.variable] for term in change.terms))
        targets: dict[Location, list[tuple[Expr, Level]]] = defaultdict(list)
        for change in block.changes:
            if change.variable in stored:
                targets[change.location].append((gains[change.variable], Level(change.variable)))
        yield from (Inject(block.port, tuple(each), location) for location, each in targets.items())
    else:
        yield _LoopNestWriter(step, buffers, varying).write(block, stored)


class _LoopNestWriter:
    """Numbers the arrays, scalars and temporaries of one loop nest."""

    def __init__(self, step: Step, buffers: dict[str, Buffer], varying: frozenset[str]) -> None:
        self.step = step
        self.buffers = buffers
        self.varying = varying
        self.arrays: dict[Level | Total | Coefficient, int] = {}
        self.scalars: dict[Expr, int] = {}
        self.temporaries: list[tuple[kernels.Product, ...]] = []

    def write(self, block: Block, stored: set[str]) -> LoopNest:
        values: dict[str, int] = {}
        stores: list[kernels.Store] = []
        for add, updates in ((False, block.updates), (True, block.changes)):
            for update in updates:
                values[update.variable] = self._compute(update, values)
                if block.kind == "product":
                    stores += self._multiply(update.variable, values[update.variable])
                elif update.variable in stored:
                    stores.append(kernels.Store(self._array(Level(update.variable)), values[update.variable], add))
        kernel = kernels.LoopNest(
            self.step.ndim, tuple(map(self._layout, self.arrays)), tuple(self.temporaries), tuple(stores)
        )
        return LoopNest(kernel, block.support, tuple(self.arrays), tuple(self.scalars))

    def _compute(self, update: Update, values: dict[str, int]) -> int:
        self.temporaries.append(tuple(self._product(term, values) for term in update.terms))
        return len(self.temporaries) - 1

    def _multiply(self, port: str, value: int) -> Iterator[kernels.Store]:
        frames = self._array(Level(port))
        products = {Total(port, "product"): kernels.Product(1, None, (frames,), value, None)}
        if self.step.port(port).energy:
            products[Total(port, "energy")] = kernels.Product(1, None, (frames,), None, frames)
        for total, product in products.items():
            self.temporaries.append((product,))
            yield kernels.Store(self._array(total), len(self.temporaries) - 1, True)

    def _product(self, term: Term, values: dict[str, int]) -> kernels.Product:
        uniform, coefficients = _hoist(term.coefficient, self.varying)
        number, scalar = (
            (int(uniform), None) if uniform.is_Integer else (1, self.scalars.setdefault(uniform, len(self.scalars)))
        )
        factors = tuple(map(self._array, coefficients))
        if not term.lag and term.operator is None and term.variable in values:
            return kernels.Product(number, scalar, factors, values[term.variable], None)
        assert term.operator is None or isinstance(term.operator, Stencil)
        return kernels.Product(
            number, scalar, factors, None, self._array(Level(term.variable, term.lag)), term.operator
        )

    def _array(self, array: Level | Total | Coefficient) -> int:
        if isinstance(array, Level) and (buffer := self.buffers.get(array.variable)):
            # A level that is overwritten in place is one array to the compiler.
            array = Level(array.variable, array.lag % (buffer.levels * buffer.interval))
        return self.arrays.setdefault(array, len(self.arrays))

    def _layout(self, array: Level | Total | Coefficient) -> kernels.Layout:
        if isinstance(array, Coefficient):
            return kernels.FIELD if array.axis is None else ("line", array.axis)
        variable = array.variable if isinstance(array, Level) else array.port
        buffer = self.buffers.get(variable)
        storage = buffer.storage if buffer else self.step.port(variable).region or "field"
        if isinstance(storage, int):
            return ("strip", storage)
        return kernels.FIELD if storage == "field" else ("box", int(storage == "spectral"))


@lru_cache(maxsize=4096)
def _hoist(coefficient: Expr, varying: frozenset[str]) -> tuple[Expr, tuple[Coefficient, ...]]:
    """A coefficient as a uniform factor times arrays. Terms that differ only by such a factor share the arrays."""
    uniform = sympy.S.One
    parts: dict[int | None, Expr] = defaultdict(lambda: sympy.S.One)
    for factor in sympy.Mul.make_args(coefficient):
        axes = {s.axis if isinstance(s, LayerDepth) else None for s in factor.free_symbols if _varies(s, varying)}
        if not axes:
            uniform *= factor
            continue
        if factor.could_extract_minus_sign():
            uniform, factor = -uniform, -factor
        parts[axes.pop() if len(axes) == 1 else None] *= factor
    return uniform, tuple(Coefficient(expr, axis) for axis, expr in parts.items())


def _varies(symbol: Expr, varying: frozenset[str]) -> bool:
    return isinstance(symbol, LayerDepth) or parse(symbol)[0] in varying
