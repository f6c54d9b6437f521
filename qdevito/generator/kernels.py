"""What a compiled loop does, free of names and sizes, so that equal loops are compiled once."""

from typing import Literal, NamedTuple, TypeAlias

from qdevito.generator.stencils import Stencil

#: How an array is indexed: like a field; shifted along every axis; shifted along one; or as a line along one.
Layout: TypeAlias = tuple[Literal["field", "box", "strip", "line"], int]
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


class Sweep(NamedTuple):
    """At each point of a box: compute every temporary, each a sum of products, and then do the stores."""

    ndim: int
    layouts: tuple[Layout, ...]
    temporaries: tuple[tuple[Product, ...], ...]
    stores: tuple[Store, ...]


class Inject(NamedTuple):
    """At each listed cell: sum weighted samples of the traces, and add that to `targets` arrays, each with a gain."""

    targets: int


class Sample(NamedTuple):
    """For each trace: add a weighted sum of cells."""


class Reflect(NamedTuple):
    """Copy a box upside down, times `sign`."""

    ndim: int
    sign: int


Kernel: TypeAlias = Sweep | Inject | Sample | Reflect
