"""Reading a TOML case file, however it was saved."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from .. import checks
from ..errors import InputError, did_you_mean
from ..physics.modes import MODES
from .options import options
from .spectrum import as_tables, normal_key
from .units import quantity_keys

FORMAT_VERSION = 1
SECTIONS = ("die", "flow", "fluid", "method", "solver", "mesh", "units")
# Inside [fluid], [mesh] and the like, the key that has the table's own name can be one of these.
SELF_KEYS = ("model", "name", "file")

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# What word processors put in place of a space, a quotation mark and a minus sign.
TYPOGRAPHY = str.maketrans("\u00a0\u2009\u202f\u201c\u201d\u2212", '   ""-')


def read_case(path: str) -> dict[str, Any]:
    """The file's keys and values, in one flat table. A mesh file is relative to the case file."""
    try:
        case = _flatten(_parse(_decode(_contents(Path(path)))))
        version = case.pop("format_version", FORMAT_VERSION)
        if version not in (FORMAT_VERSION, str(FORMAT_VERSION)):
            raise InputError(
                f"format_version is {version!r}, and this firedrake-swell reads {FORMAT_VERSION}."
            )
        if not case:
            raise InputError("The file has no settings.")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if isinstance(case.get("mesh"), str) and case["mesh"] not in ("graded", "paper"):
        case["mesh"] = str(Path(path).parent / case["mesh"].replace("\\", "/"))
    return case


def _contents(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(checks.MAX_CASE_BYTES + 1)
    except OSError as error:
        raise InputError(f"The case file cannot be read: {error.strerror}.") from None
    if len(data) > checks.MAX_CASE_BYTES:
        raise InputError(f"A case file may have at most {checks.MAX_CASE_BYTES:,} bytes.")
    return data


def _decode(data: bytes) -> str:
    marked = [name for mark, name in BYTE_ORDER_MARKS.items() if data.startswith(mark)]
    if not marked and 0 in data[:2]:  # TOML starts with ASCII, so this is UTF-16 without its mark
        marked = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    # The symbols of units, such as the micro sign, are the same in all Western Windows code pages;
    # a wrong guess gives an unknown unit, not a wrong one.
    for encoding in marked[:1] or ["utf-8", "cp1252", "latin-1"]:
        try:
            text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
        except UnicodeDecodeError:
            continue
        return re.sub("\r+\n?", "\n", text).translate(TYPOGRAPHY)
    raise InputError("The file is cut short, or is not in the encoding that it declares.")


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("The file is nested too deeply to be a case file.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        hint = ""
        if re.search(r"=\s*[+-]?[\d.]+,\d", line):
            hint = " Write a decimal comma as a point."
        elif re.search(r"=\s*([+-]?[\d.]+\s*)?[^\W\d]", line):
            hint = ' A word, or a number with a unit, goes in quotes: "0.4 mm".'
        elif "\\" in line:
            hint = " Write a path with forward slashes."
        raise InputError(f"{error}, in `{line.strip()[:80]}`.{hint}") from None


def _flatten(table: dict[str, Any]) -> dict[str, Any]:
    """Tables such as [die] only group keys for the reader."""
    entries = []
    for key, value in table.items():
        if isinstance(value, dict) and normal_key(key) not in ("boundaries", MODES):
            section = checks.choice("A table's name", normal_key(key), (*SECTIONS, "boundaries"))
            entries += [(section if k in SELF_KEYS else k, v) for k, v in value.items()]
        else:
            entries.append((key, value))
    flat = {}
    known = [*options(), *quantity_keys(), "format_version"]
    for key, value in entries:
        name = normal_key(key)
        if name not in known:
            raise InputError(f"There is no key {key!r}.{did_you_mean(name, known)}")
        if name in flat:
            raise InputError(f"{name} is given twice.")
        flat[name] = as_tables(value) if name == MODES else value
    return flat
