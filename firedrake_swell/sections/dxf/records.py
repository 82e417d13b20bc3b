"""A DXF file as records of group codes and values, after Autodesk's DXF Reference.

Only the records that a section needs are looked into. ezdxf would build an object for each, which
takes half a minute for a large file.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ... import checks
from ...errors import InputError
from ...textfiles import decode_exactly, printable
from ..drawn import PointCount, check_extent

NAME, LAYER, LINETYPE, HANDLE, OWNER, FLAGS = 2, 8, 6, 5, 330, 70


@dataclass(eq=False)
class Record:
    """An entity, or an entry of a table. `vertices` are those of an old polyline."""

    kind: str
    codes: list[int]
    values: list[Any]
    vertices: list["Record"] = field(default_factory=list)

    @cached_property
    def first(self) -> dict[int, Any]:
        """The first value of each code."""
        return dict(zip(self.codes[::-1], self.values[::-1], strict=True))

    def text(self, code: int, default: str = "") -> str:
        text = str(self.first.get(code, "")).strip() or default
        if "\\U+" in text:
            return re.sub(r"\\U\+([0-9A-Fa-f]{4})", lambda m: chr(int(m[1], 16)), text)
        return text

    def number(self, code: int, default: float = 0.0) -> float:
        return float(self.first.get(code, default))

    def integer(self, code: int, default: int = 0) -> int:
        return int(float(self.first.get(code, default)))

    def point(self, code: int, z: float = 0.0) -> tuple[float, float, float]:
        return self.number(code), self.number(code + 10), self.number(code + 20, z)

    def numbers(self, code: int) -> np.ndarray:
        """Every value of a code."""
        pairs = zip(self.codes, self.values, strict=True)
        return np.array([float(value) for own, value in pairs if own == code])

    def points(self, code: int) -> np.ndarray:
        x, y, z = (self.numbers(code + shift) for shift in (0, 10, 20))
        return np.column_stack([x, y, z if len(z) == len(x) else np.zeros(len(x))])

    def parts(self, code: int) -> list["Record"]:
        """The runs of its values that each start with that code."""
        starts = [k for k, own in enumerate(self.codes) if own == code]
        PointCount().add(len(starts))
        ends = [*starts[1:], len(self.codes)]
        return [self.between(start, end) for start, end in zip(starts, ends, strict=False)]

    def between(self, start: int, end: int | None) -> "Record":
        return Record(self.kind, self.codes[start:end], self.values[start:end])


@dataclass
class Block:
    head: Record
    entities: list[Record] = field(default_factory=list)


@dataclass
class Document:
    """A DXF file's tables, blocks and entities. Names are upper case, since DXF ignores case."""

    units: int = 0
    layers: dict[str, Record] = field(default_factory=dict)
    linetypes: dict[str, Record] = field(default_factory=dict)
    blocks: dict[str, Block] = field(default_factory=dict)
    entities: list[Record] = field(default_factory=list)
    clipped: set[str] = field(default_factory=set)  # the handles of inserts that XCLIP has cut


def read_document(data: bytes) -> Document:
    document, section, owners, filters = Document(), "", {}, []
    entities = document.entities
    for record in _records(data):
        kind = record.kind
        if kind == "SECTION":
            section, entities = record.text(NAME).upper(), document.entities
            if section == "HEADER":
                document.units = _variable(record, "$INSUNITS")
        elif section == "TABLES" and kind in ("LAYER", "LTYPE"):
            table = document.layers if kind == "LAYER" else document.linetypes
            table[record.text(NAME).upper()] = record
        elif section == "OBJECTS" and kind in ("DICTIONARY", "SPATIAL_FILTER"):
            owners[record.text(HANDLE)] = record.text(OWNER)
            filters += [record.text(OWNER)] * (kind == "SPATIAL_FILTER" and record.integer(71, 1))
        elif kind == "BLOCK":
            document.blocks[record.text(NAME).upper()] = block = Block(record)
            entities = block.entities
        elif kind == "ENDBLK":
            entities = []
        elif section in ("ENTITIES", "BLOCKS") and kind not in ("ENDSEC", "SEQEND", "EOF"):
            (entities[-1].vertices if kind == "VERTEX" and entities else entities).append(record)
    if model := document.blocks.get("*MODEL_SPACE"):
        document.entities += model.entities
    # A filter hangs from its insert by two dictionaries.
    document.clipped = {owners.get(owners.get(owner, ""), "") for owner in filters} - {""}
    return document


def _variable(header: Record, name: str) -> int:
    return next((part.integer(FLAGS) for part in header.parts(9) if part.text(9) == name), 0)


def _records(data: bytes) -> Iterator[Record]:
    if re.match(rb"AC\d{4}", data):
        raise InputError("It is a DWG file. Save it as DXF.")
    codes, values = (_binary_tags if data.startswith(b"AutoCAD Binary DXF") else _text_tags)(data)
    starts = np.flatnonzero(np.array(codes) == 0).tolist()
    # Each vertex of an old polyline has a record.
    check_extent(len(starts) - checks.MAX_DRAWN_POINTS, 0, "blocks")
    for start, end in zip(starts, [*starts[1:], len(codes)], strict=True):
        yield Record(values[start].strip().upper(), codes[start + 1 : end], values[start + 1 : end])


def _text_tags(data: bytes) -> tuple[list[int], list[Any]]:
    page = re.search(rb"\$DWGCODEPAGE\s+3\s+(?i:ANSI_)(\d{3,4})", data[:10_000])
    text = decode_exactly(data, f"cp{int(page[1]) if page else 1252}").strip("\0 \t\n")
    if not (end := re.search(r"\n *EOF *(\n|$)", text)):
        raise InputError("It is cut short, or is no DXF file: it does not end with EOF.")
    lines = text[: end.end()].rstrip().split("\n")
    known = {line: int(line) for line in set(lines[::2]) if re.fullmatch(r"\s*-?\d{1,4}\s*", line)}
    try:
        return [known[line] for line in lines[::2]], [*lines[1::2], ""][: (len(lines) + 1) // 2]
    except KeyError as error:
        number, line = 2 * lines[::2].index(error.args[0]) + 1, printable(error.args[0], 40)
        raise InputError(
            f"It is damaged, or is no DXF file: line {number} has {line!r} for a group code."
        ) from None


def _binary_tags(data: bytes) -> tuple[list[int], list[Any]]:
    from ezdxf.lldxf.tagger import binary_tags_loader  # it is slow to import

    codes, values = [], []
    count = -checks.MAX_DRAWN_POINTS
    for tag in binary_tags_loader(data):
        if not tag.code:
            check_extent(count := count + 1, 0, "blocks")
        codes.append(tag.code)
        values.append(tag.value)
    if values[-1:] != ["EOF"]:
        raise InputError("It is cut short: it does not end with EOF.")
    return codes, values
