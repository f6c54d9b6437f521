"""Keeping Devito's C the same whichever compilers a machine has."""

from collections.abc import Iterator
from contextlib import contextmanager

from devito.arch import compiler


@contextmanager
def assumed_gcc() -> Iterator[None]:
    """Within the block, Devito takes the compiler for gcc 12.

    Whatever CC says, it would run `gcc --version` to choose how to write a reduction. That fails where there is no
    gcc, and gives other C where that command is clang.
    """
    sniff = compiler.sniff_compiler_version
    compiler.sniff_compiler_version = lambda *_, **__: compiler.Version("12")
    try:
        yield
    finally:
        compiler.sniff_compiler_version = sniff
