"""Gmsh's file formats 2.2 and 4.1, as text or binary.

meshio loses or refuses a curve's second group, ungrouped elements, parametric nodes and
partitions. Gmsh's own library would run any other file as a script.
"""

import codecs
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import checks
from ..errors import InputError

# For each kind of element, by its number of corners: Gmsh's types and their numbers of nodes.
_TYPES = {
    1: {15: 1},
    2: {1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11},
    3: {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21, 42: 28, 43: 36, 44: 45}
    | {45: 55, 46: 66, 52: 18, 53: 21, 54: 24, 55: 27, 56: 30},
    4: {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20, 47: 49, 48: 64}
    | {49: 81, 50: 100, 51: 121, 57: 24, 58: 28, 59: 32, 60: 36, 61: 40},
}
SHAPES = {kind: (corners, n) for corners, kinds in _TYPES.items() for kind, n in kinds.items()}


class Element(NamedTuple):
    """A mesh element. Its `nodes` start with the corners, and it lies on the drawn `entity`."""

    corners: int
    nodes: list[int]
    entity: int
    groups: tuple[int, ...]


@dataclass
class MshFile:
    """Elements refer to rows of `points`. `names` are those of the physical curves."""

    points: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    elements: list[Element] = field(default_factory=list)
    names: dict[str, int] = field(default_factory=dict)


def read_msh(path: Path) -> MshFile:
    data = _contents(path)
    header = re.search(rb"\$MeshFormat\s+(\S+)\s+([01])\s+(\d+)\s*?\n", data[:10_000])
    if header is None:
        raise InputError("This is not a Gmsh mesh. Make one with: gmsh -2 FILE.geo")
    if header[1] not in (b"2", b"2.0", b"2.1", b"2.2", b"4.1"):
        version = header[1].decode(errors="replace")
        raise InputError(f"Format {version} is not read. Set Mesh.MshFileVersion = 4.1 in Gmsh.")
    for section in ("Nodes", "Elements"):
        if not re.search(rf"\$End(Parametric)?{section}".encode(), data):
            raise InputError(f"The file is cut short: it has no $End{section}. Export it again.")
    order = None
    if header[2] == b"1":  # the number 1 follows, in the byte order of the machine that wrote it
        order = "<" if data[header.end()] == 1 else ">"
    try:
        return _Parser(data, order, int(header[3])).parse(modern=header[1] == b"4.1")
    except InputError:
        raise
    except (ValueError, IndexError, KeyError, TypeError, OverflowError) as error:
        raise InputError(f"The file is damaged ({error!r:.80}). Export it again.") from None


def _contents(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError("There is no such file. A mesh is graded, paper, or a Gmsh .msh file.")
        if path.stat().st_size > checks.MAX_MESH_BYTES:
            raise InputError(f"The file is larger than the limit, {checks.MAX_MESH_BYTES:,} bytes.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.") from None
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    if re.search(rb"\$MeshFormat\s+\S+\s+0\s", data[:10_000]):
        data = data.replace(b"\r", b"\n")
    return data


class _Section:
    """The numbers of one section in turn. `order` is their byte order, or None if they are text."""

    def __init__(self, body: bytes, order: str | None, size_bytes: int) -> None:
        self._order, self._place = order, 0
        self._kinds = {"i": "i4", "s": f"u{size_bytes}", "d": "f8"}
        self._body = body
        self._words = body.split() if order is None else []

    def take(self, kind: str, count: int) -> np.ndarray:
        """The next `count` numbers. `kind` is i for an int, s for a size_t and d for a double."""
        if count < 0:
            raise ValueError("a negative count")
        if self._order is None:
            values = np.array(self._words[self._place : self._place + count], dtype=float)
            self._place += count
        else:
            layout = np.dtype(self._order + self._kinds[kind])
            values = np.frombuffer(self._body, layout, count, self._place)
            self._place += values.nbytes
        if len(values) < count:
            raise ValueError("a section ends too soon")
        if kind != "d" and not (np.abs(values) < 2**53).all():
            raise ValueError("a count or a tag is no whole number")
        return values.astype(float if kind == "d" else np.int64)

    def one(self, kind: str) -> int:
        return int(self.take(kind, 1)[0])

    def listed(self) -> tuple[int, ...]:
        """Tags after their count. A sign only says which way a curve runs."""
        return tuple(np.abs(self.take("i", self.one("s"))).tolist())

    def count(self) -> int:
        """The line with which a section of format 2 starts. It is text in any file."""
        if self._order is None:
            return self.one("i")
        self._place = self._body.index(b"\n") + 1
        return int(self._body[: self._place])

    def check_finished(self) -> None:
        left = self._body[self._place :].strip() if self._order else self._words[self._place :]
        if left:
            raise ValueError("a section holds more than it declares")


class _Parser:
    def __init__(self, data: bytes, order: str | None, size_bytes: int) -> None:
        self._data, self._order, self._size_bytes = data, order, size_bytes
        self._entities: dict[tuple[int, int], tuple[int, tuple[int, ...]]] = {}
        self._rows: dict[int, int] = {}
        self._points: list[np.ndarray] = []
        self._elements: list[Element] = []

    def parse(self, modern: bool) -> MshFile:
        readers: dict[str, Callable[[_Section], None]] = {
            "Nodes": lambda section: self._old_nodes(section, parametric=False),
            "ParametricNodes": lambda section: self._old_nodes(section, parametric=True),
            "Elements": self._old_elements,
        }
        if modern:
            readers = {
                "Entities": lambda section: self._read_entities(section, partitioned=False),
                "PartitionedEntities": self._partitions,
                "Nodes": self._nodes,
                "Elements": self._blocks,
            }
        for name, read in readers.items():
            for body in self._bodies(name):
                section = _Section(body, self._order, self._size_bytes)
                read(section)
                section.check_finished()
        points = np.concatenate(self._points)
        if not np.isfinite(points).all():
            raise ValueError("a node is not a number")
        return MshFile(points, self._elements, self._names())

    def _bodies(self, name: str) -> list[bytes]:
        return re.findall(rf"(?s)\${name}[ \t]*\n(.*?)\$End{name}".encode(), self._data)

    def _names(self) -> dict[str, int]:
        names: dict[str, int] = {}
        for body in self._bodies("PhysicalNames"):
            try:
                text = body.decode()
            except UnicodeDecodeError:
                text = body.decode("cp1252", "replace")
            curves = re.findall(r'(?m)^\s*1\s+-?(\d+)\s+"(.*)"', text)
            names |= {name: int(tag) for tag, name in curves}
        return names

    def _partitions(self, section: _Section) -> None:
        section.one("s")
        section.take("i", 2 * section.one("s"))  # the ghost entities
        self._read_entities(section, partitioned=True)

    def _read_entities(self, section: _Section, partitioned: bool) -> None:
        for dimension, count in enumerate(section.take("s", 4).tolist()):
            for _ in range(count):
                drawn = tag = section.one("i")
                if partitioned:
                    drawn = int(section.take("i", 2)[1])
                    section.listed()
                section.take("d", 6 if dimension else 3)
                self._entities[dimension, tag] = drawn, section.listed()
                if dimension:
                    section.listed()

    def _nodes(self, section: _Section) -> None:
        for _ in range(section.take("s", 4)[0]):
            dimension, _, parametric = section.take("i", 3).tolist()
            count, width = section.one("s"), 3 + dimension * parametric
            tags = section.take("s", count)
            self._add_nodes(tags.tolist(), section.take("d", count * width).reshape(count, width))

    def _blocks(self, section: _Section) -> None:
        for _ in range(section.take("s", 4)[0]):
            dimension, tag, kind = section.take("i", 3).tolist()
            count, width = section.one("s"), 1 + _shape(kind)[1]
            entity, groups = self._entities.get((dimension, tag), (tag, ()))
            for row in section.take("s", count * width).reshape(count, width).tolist():
                self._add_element(kind, row[1:], entity, groups)

    def _old_nodes(self, section: _Section, parametric: bool) -> None:
        for _ in range(section.count()):
            self._add_nodes([section.one("i")], section.take("d", 3)[None])
            if parametric:
                section.take("d", int(section.take("i", 2)[0]) % 3)

    def _old_elements(self, section: _Section) -> None:
        left = section.count()
        while left > 0:
            if self._order is None:
                (_, kind, tags), count, start = section.take("i", 3).tolist(), 1, 0
            else:  # a run of like elements shares a header, and each has its number first
                (kind, count, tags), start = section.take("i", 3).tolist(), 1
            width = start + tags + _shape(kind)[1]
            for row in section.take("i", count * width).reshape(count, width).tolist():
                group, entity = [*row[start : start + tags], 0, 0][:2]
                self._add_element(kind, row[start + tags :], entity, (abs(group),) if group else ())
            left -= count

    def _add_nodes(self, tags: list[int], places: np.ndarray) -> None:
        for tag in tags:
            if tag in self._rows:
                raise ValueError(f"node {tag} is there twice")
            self._rows[tag] = len(self._rows)
        self._points.append(places[:, :3])

    def _add_element(
        self, kind: int, tags: list[int], entity: int, groups: tuple[int, ...]
    ) -> None:
        if missing := [tag for tag in tags if tag not in self._rows]:
            raise ValueError(f"node {missing[0]} is missing")
        nodes = [self._rows[tag] for tag in tags]
        self._elements.append(Element(_shape(kind)[0], nodes, entity, groups))


def _shape(kind: int) -> tuple[int, int]:
    """The numbers of corners and of nodes."""
    if kind not in SHAPES:
        raise InputError(
            f"The mesh is three-dimensional, or has elements of the unknown type {kind}. "
            "Mesh a section with gmsh -2."
        )
    return SHAPES[kind]
