"""Decoding text that people type and spreadsheets export."""

import codecs
import re

from qdevito.errors import InputError, warn
from qdevito.io.files import PathLike, existing_file

LARGEST_TEXT = 32_000_000
# The little-endian mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: PathLike) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or, with a warning, Windows-1252; every line ends in a newline."""
    path = existing_file(path)
    if (size := path.stat().st_size) > LARGEST_TEXT:
        raise InputError(f"{path} has {size / 1e6:,.0f} MB; a text file may have {LARGEST_TEXT / 1e6:.0f}. Use .npy.")
    raw = path.read_bytes()
    encoding = _encoding(raw)
    try:
        text, guessed = raw.decode(encoding), False
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{path} is not whole {encoding} text at byte {error.start}: save it as UTF-8.") from None
        text, guessed = re.sub("[\udc80-\udcff]", _legacy_letter, raw.decode(encoding, "surrogateescape")), True
    # Marks also turn up inside files that were joined; DOS ends a file with Ctrl-Z.
    text = re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "").rstrip("\x1a\0"))
    if "\0" in text:
        raise InputError(f"{path} is a binary file, where text was expected: save it as plain text or CSV.")
    if guessed:
        warn(f"{path} is not UTF-8, and was read as Windows-1252. If its letters come out wrong, save it as UTF-8.")
    return text if text.endswith("\n") else text + "\n"


def _legacy_letter(stray: re.Match[str]) -> str:
    """One byte that is not UTF-8. The rest stays as it is, since a file that two editors saved may mix the two."""
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", errors="replace")


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by the zero that pads each Latin letter.
    even, odd = raw[0:2000:2], raw[1:2000:2]
    for padding, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * padding.count(0) > len(padding) and 10 * letters.count(0) < len(letters):
            return encoding
    return "utf-8"
