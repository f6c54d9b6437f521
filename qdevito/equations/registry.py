"""From a name to an equation."""

import runpy
import traceback
from importlib import import_module
from pathlib import Path

from qdevito.errors import InputError, suggest
from qdevito.seismic.foreign import devito_kind
from qdevito.symbolic import Equation

#: The module of each built-in equation. Declaring one takes SymPy a moment, so each loads when it is asked for.
BUILT_IN = {"acoustic": "acoustic", "sls": "sls", "sls_staggered": "sls", "gsls": "gsls", "fractional": "fractional"}


def find_equation(equation: Equation | str | None, *, lossy: bool = True) -> Equation:
    """The equation with a built-in's name, or "file.py:name"; None is `fractional` if `lossy`, else `acoustic`."""
    if equation is None:
        equation = "fractional" if lossy else "acoustic"
    if isinstance(equation, Equation):
        return equation
    if any(map(devito_kind, equation if isinstance(equation, list | tuple) else [equation])):
        raise InputError("The equation is written in Devito's objects: convert it with qd.from_devito(equation).")
    if not isinstance(equation, str):
        raise InputError(f"equation = {equation!r} is no equation: decorate its function with @qd.equation(...).")
    if equation in BUILT_IN:
        found: Equation = getattr(import_module(f"qdevito.equations.{BUILT_IN[equation]}"), equation)
        return found
    file, colon, name = equation.rpartition(":")
    if not colon:
        raise InputError(f'equation = {equation!r} is not known. {suggest(equation, BUILT_IN)} Or give "file.py:name".')
    return _from_file(Path(file), name)


def _from_file(path: Path, name: str) -> Equation:
    if not path.is_file():
        raise InputError(f"The equation file {path} does not exist: check its path.")
    try:
        names = runpy.run_path(str(path))
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        place = f"{path}, line {lines[-1]}" if lines else str(path)
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{place}: {kind}{error}") from error
    equations = {key: value for key, value in names.items() if isinstance(value, Equation)}
    if name not in equations:
        cure = suggest(name, equations) if equations else "Decorate its function with @qd.equation(...)."
        raise InputError(f"{path} holds no equation named {name!r}. {cure}")
    return equations[name]
