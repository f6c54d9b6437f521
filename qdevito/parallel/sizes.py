"""Sizes of memory, as people write them."""

import re

from qdevito.errors import InputError

_UNITS = {"": 1} | {
    prefix + binary: (1024 if binary else 1000) ** power
    for power, prefix in enumerate("kmgt", start=1)
    for binary in ("", "i")
}


def format_bytes(count: float) -> str:
    """`count` bytes to three figures, such as "1.25 GB"."""
    for unit in ("B", "kB", "MB", "GB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} TB"


def parse_bytes(memory: int | str) -> int:
    """The bytes in the setting `memory`."""
    match = re.fullmatch(r"(\d+\.?\d*(?:e\+?\d\d?)?|\.\d+) *([kmgt]i?)?b?", str(memory).strip().lower())
    count = int(float(match[1]) * _UNITS[match[2] or ""]) if match else 0
    if count < 1000:
        raise InputError(f'memory = {memory!r}: give a size with its unit, such as "4 GB" or "500 MB".')
    return count
