"""What a compiled loop does, free of names and sizes, so that equal loops are compiled once."""

from typing import Literal, NamedTuple, TypeAlias

from qdevito.generator.ir.stencils import Stencil

#: How an array is indexed: like a field; shifted along every axis; shifted along one; as a line along one; or by the
#: distance to the nearer end of every axis but the last, as the table of an even function of the wavenumber.
Layout: TypeAlias = tuple[Literal["field", "box", "strip", "line", "folded"], int]
FIELD: Layout = ("field", 0)


class Product(NamedTuple):
    """`number` × a scalar argument × the arrays `factors` × an earlier temporary, or a stencil on an array."""

    number: float
    scalar: int | None
    factors: tuple[int, ...]
    temporary: int | None
    array: int | None
    stencil: Stencil | None = None


class Store(NamedTuple):
    """Write a temporary to an array, or add it."""

    array: int
    temporary: int
    add: bool


class LoopNest(NamedTuple):
    """At each point of a box: compute every temporary, each a sum of products, and then do the stores."""

    ndim: int
    layouts: tuple[Layout, ...]
    temporaries: tuple[tuple[Product, ...], ...]
    stores: tuple[Store, ...]


class Inject(NamedTuple):
    """At each listed cell: sum weighted samples of the traces, and add that to `targets` arrays, each with a gain."""

    targets: int


class Sample(NamedTuple):
    """For each listed trace: add a weighted sum of cells."""


class SurfaceImage(NamedTuple):
    """Copy a box upside down, times `sign`: the image of a field in the free surface."""

    ndim: int
    sign: int


Kernel: TypeAlias = LoopNest | Inject | Sample | SurfaceImage


class Use(NamedTuple):
    """A kernel's use of the grid in an `argument`, up to `radius` cells along x and y from where it works."""

    argument: str
    writes: bool = False
    radius: tuple[int, int] = (0, 0)


def uses(kernel: Kernel) -> set[Use]:
    """What the kernel reads of the grid, and what it writes."""
    if isinstance(kernel, Sample):
        return {Use("source")}
    if isinstance(kernel, Inject):
        return {Use(f"a{index}", writes=True) for index in range(kernel.targets)}
    if isinstance(kernel, SurfaceImage):
        return {Use("a0", writes=True)}
    found = {Use(f"a{store.array}", writes=True) for store in kernel.stores}
    for product in (product for temporary in kernel.temporaries for product in temporary):
        found |= {Use(f"a{index}") for index in product.factors}
        if product.array is not None:
            radii = [0, 0, 0]
            if product.stencil:
                radii[product.stencil.axis] = product.stencil.radius
            found.add(Use(f"a{product.array}", radius=(radii[0], radii[1])))
    return found
