"""Reading a catalogue of operators, and writing each out as C and as mathematics."""

from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

from qdevito.catalog.listing import calls, listing
from qdevito.catalog.page import page
from qdevito.catalog.variant import Variant
from qdevito.equations import BUILT_IN, find_equation
from qdevito.errors import InputError, suggest
from qdevito.io.files import atomic_output, check_writable
from qdevito.jobs.loading import read_toml
from qdevito.symbolic import Equation

FORMAT = 1
_LISTS = {"forms": str, "dimensions": int, "targets": str, "operators": str}
_VALUES = {
    "equation": str,
    "parameter": str,
    "variable_density": bool,
    "free_surface": bool,
    "space_order": int,
    "expansion": str,
    "stabiliser": str,
}
_IN_WORDS = {str: "text", int: "whole numbers", bool: "true or false"}


def built_in_catalog() -> Path:
    """operators/catalog.toml of the checkout, or the copy of it that a wheel holds."""
    packaged = Path(__file__).with_name("catalog.toml")
    return packaged if packaged.exists() else Path(__file__).parents[2] / "operators" / "catalog.toml"


def generate_catalog(
    catalog: str | None, folder: Path, progress: Callable[[str, int, int], None] | None = None
) -> list[Path]:
    """Write the page and the C of each variant of `catalog` under `folder`, and return their paths."""
    variants = read_catalog(catalog)
    for variant in variants:
        check_writable(folder / variant.equation.name / f"{variant.name}.md")
    written = []
    report = progress or (lambda *_: None)
    for done, variant in enumerate(variants):
        report("operators", done, len(variants))
        for name, text in _files(variant):
            written.append(folder / variant.equation.name / name)
            with atomic_output(written[-1]) as draft:
                draft.write_text(text, encoding="utf-8", newline="\n")
    report("operators", len(variants), len(variants))
    return written


def read_catalog(catalog: str | None) -> list[Variant]:
    """The variants of a TOML file (by default, the built-in one), or of one equation's name or "file.py:name"."""
    path = built_in_catalog() if catalog is None else Path(catalog)
    if catalog is not None and path.suffix.lower() != ".toml":
        if catalog not in BUILT_IN and ":" not in catalog:
            raise InputError(
                f'{catalog!r} is no .toml catalogue, equation or "file.py:name". {suggest(catalog, BUILT_IN)}'
            )
        return [Variant(find_equation(catalog))]
    document = read_toml(path)
    if unknown := document.keys() - {"format", "variants"}:
        key = min(unknown)
        raise InputError(f"{path}: {key} is not a known key. {suggest(key, ('format', 'variants'))}")
    if document.get("format", FORMAT) != FORMAT:
        raise InputError(f"{path}: format = {document['format']!r}, but this qdevito reads {FORMAT}: upgrade it.")
    tables = document.get("variants")
    if not (isinstance(tables, list) and tables and all(isinstance(table, dict) for table in tables)):
        raise InputError(f'{path} lists no variants: add a table [[variants]] with a key such as equation = "sls".')
    variants: dict[str, Variant] = {}
    equations: dict[str, Equation] = {}
    for number, table in enumerate(tables, 1):
        try:
            for variant in _variants(table, path.parent, equations):
                key = f"{variant.equation.name}/{variant.name}"
                if variants.setdefault(key, variant) is not variant:
                    raise InputError(f"{key} is listed twice: keep one, or rename one of the equations.")
        except InputError as error:
            raise InputError(f"{path}, variants table {number}: {error}") from None
    return list(variants.values())


def _variants(table: dict[str, Any], folder: Path, equations: dict[str, Equation]) -> Iterator[Variant]:
    for key, value in table.items():
        if key not in _LISTS | _VALUES:
            raise InputError(f"{key} is not a known key. {suggest(key, _LISTS | _VALUES)}")
        if key in _LISTS and not (isinstance(value, list) and value and {*map(type, value)} == {_LISTS[key]}):
            raise InputError(f"{key} = {value!r}: give a list of {_IN_WORDS[_LISTS[key]]}, in [brackets].")
        if key in _VALUES and type(value) is not _VALUES[key]:
            raise InputError(f"{key} = {value!r}: this key takes {_IN_WORDS[_VALUES[key]]}.")
    options: dict[str, Any] = table | {key: tuple(dict.fromkeys(table[key])) for key in _LISTS if key in table}
    name = options.pop("equation", None)
    if name is None:
        raise InputError('equation is missing: give the name of a built-in one, or "file.py:name".')
    if name not in equations:
        equations[name] = find_equation(str(folder / name) if ":" in name else name)
    forms, dimensions = options.pop("forms", [Variant.form]), options.pop("dimensions", [Variant.dimension])
    return (Variant(equations[name], form, dimension, **options) for form, dimension in product(forms, dimensions))


def _files(variant: Variant) -> Iterator[tuple[str, str]]:
    yield f"{variant.name}.md", page(variant)
    for operator in variant.operators:
        steps = calls(variant, operator)
        for target in variant.targets:
            yield f"{variant.name}.{operator}.{target}.c", listing(variant, operator, steps, target)
