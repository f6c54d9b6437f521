"""The exceptions and the warning that qdevito raises."""

import difflib
import warnings
from collections.abc import Iterable
from numbers import Integral


class InputError(ValueError):
    """Bad input. The message names the file or key, the value and the cure."""


class ArrayError(InputError):
    """Bad values in the array `name`. `wrong_unit` says that another unit would explain them."""

    def __init__(self, name: str, problem: str, wrong_unit: bool = False) -> None:
        super().__init__(name, problem, wrong_unit)
        self.name, self.problem, self.wrong_unit = name, problem, wrong_unit

    def __str__(self) -> str:
        return f"{self.name} {self.problem}"


class RunError(RuntimeError):
    """A run that began from valid input and failed."""


class QdevitoWarning(UserWarning):
    """Input that can be run, but is unlikely to give what was meant."""


def warn(message: str) -> None:
    """Issue a `QdevitoWarning`."""
    warnings.warn(message, QdevitoWarning, stacklevel=3)


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices` to `word`, and lists them all."""
    choices = list(choices)
    nearest = difflib.get_close_matches(word, choices, n=1)
    return (f"Did you mean {nearest[0]!r}? " if nearest else "") + f"Choose from: {', '.join(choices)}."


def require_count(key: str, count: object, least: int = 1) -> None:
    """Refuse a `count` of the setting `key` that is no whole number, or is below `least`."""
    if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < least:
        raise InputError(f"{key} = {count!r}: give a whole number, {least} or more.")


def require_choice(key: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a `value` of the setting `key` that is not one of `choices`."""
    choices = list(choices)
    if value not in choices:
        raise InputError(f"{key} = {value!r} is not known. {suggest(str(value), choices)}")
