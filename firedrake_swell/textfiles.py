"""Reading a file of limited size, in whichever encoding it was saved."""

import codecs
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# What word processors put in place of a space, a quotation mark and a minus sign.
TYPOGRAPHY = str.maketrans("\u00a0\u2009\u202f\u201c\u201d\u2212", '   ""-')


def contents(path: Path, kind: str, most: int) -> bytes:
    """The bytes of a `kind` of file, which may have at `most` so many."""
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise InputError(f"The {kind} cannot be read: {error.strerror}.") from None
    if len(data) > most:
        raise InputError(f"A {kind} may have at most {most:,} bytes.")
    return data


@contextmanager
def collector_paused() -> Iterator[None]:
    """A large file makes millions of lasting objects, which it would walk again and again."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def decode(data: bytes) -> str:
    """Text that a person may have typed: with plain spaces, quotation marks and minus signs."""
    text = decode_exactly(data)
    for typeset, plain in TYPOGRAPHY.items():
        text = text.replace(chr(typeset), chr(plain))  # str.translate takes seconds on a large file
    return text


def decode_exactly(data: bytes, code_page: str = "cp1252") -> str:
    """The text, with only its line ends changed. `code_page` is used if it is not Unicode."""
    marked = [name for mark, name in BYTE_ORDER_MARKS.items() if data.startswith(mark)]
    if not marked and 0 in data[:2]:  # it starts with ASCII, so this is UTF-16 without its mark
        marked = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    if marked and len(data) % 2 and data.endswith(b"\n"):  # a tool has added a one-byte line end
        data = data[:-1]
    # The symbols of units, such as the micro sign, are the same in all Western Windows code pages;
    # a wrong guess gives an unknown unit, not a wrong one.
    for encoding in marked[:1] or ["utf-8", code_page, "latin-1"]:
        try:
            text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
        except (UnicodeDecodeError, LookupError):
            continue
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError("The file is cut short, or is not in the encoding that it declares.")


def printable(text: str, most: int = 80) -> str:
    """A file's text, on one line and with nothing that a terminal would obey."""
    plain = " ".join("".join(c if c.isprintable() else " " for c in text[: 20 * most]).split())
    return plain if len(plain) <= most else plain[: most - 3] + "..."
