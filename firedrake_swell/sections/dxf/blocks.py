"""The entities of a DXF file's model space, with its blocks opened out."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...textfiles import printable
from ..drawn import check_extent
from .entities import array_size, placements
from .records import FLAGS, HANDLE, LAYER, LINETYPE, NAME, Block, Document, Record

FROZEN = 1  # a flag of a layer
EXTERNAL = 4 | 8  # of a block
COLOUR, INVISIBLE, PAPER_SPACE = 62, 60, 67
# The standard linetypes that have gaps, for a file that uses one without defining it.
DASHED_NAMES = re.compile(r"cent|dash|hidden|phantom|dot|divide|border|iso(?!01)\d\d", re.I)


class Item(NamedTuple):
    """An entity, with the layer and the linetype that it has where it is inserted.

    `matrix` takes its rows of (x, y, z, 1) to the model's. It is None outside any block.
    """

    entity: Record
    layer: str = "0"
    linetype: str = "CONTINUOUS"
    frozen: bool = False
    matrix: np.ndarray | None = None

    def placed(self, points: np.ndarray) -> np.ndarray:
        return points if self.matrix is None else points @ self.matrix[:3, :3] + self.matrix[3, :3]


class ModelSpace:
    """The visible entities. Those on layer 0 or in BYBLOCK linetype inherit from their insert."""

    def __init__(self, document: Document) -> None:
        self._document, self._sizes = document, dict[str, tuple[int, int]]()
        self._dashed: dict[str, bool] = {}

    def items(self) -> list[Item]:
        entities = [own for own in self._document.entities if not own.integer(PAPER_SPACE)]
        if self._document.entities and not entities:
            raise InputError("All that it has is in paper space. Draw the section in model space.")
        self._size(entities, 0)
        return list(self._opened(entities, Item(Record("", [], []))))

    def picture_of(self, dimension: Item) -> Iterator[Item]:
        """The lines, arrowheads and text that a dimension keeps in a block."""
        if block := self._document.blocks.get(dimension.entity.text(NAME).upper()):
            self._size(block.entities, 0)
            yield from self._opened(block.entities, dimension)

    def is_shown(self, item: Item) -> bool:
        layer = self._document.layers.get(item.layer.upper())
        return not (item.frozen or (layer and layer.integer(COLOUR) < 0))

    def is_dashed(self, item: Item) -> bool:
        """Whether its linetype's pattern has a gap, as a centre line's or a hidden edge's."""
        if (name := item.linetype) not in self._dashed:
            known = self._document.linetypes.get(name)
            gaps = (known.numbers(49) < 0).any() if known else DASHED_NAMES.search(name)
            self._dashed[name] = bool(gaps)
        return self._dashed[name]

    def _size(self, entities: list[Record], depth: int) -> tuple[int, int]:
        """The number of items in the blocks, and their depth, counted without expanding them."""
        count, height = len(entities), 0
        check_extent(count, depth, "blocks")
        for insert in (entity for entity in entities if entity.kind == "INSERT"):
            name = insert.text(NAME).upper()
            if name not in self._sizes and (block := self._document.blocks.get(name)):
                self._sizes[name] = self._size(block.entities, depth + 1)
            (columns, rows), (size, below) = array_size(insert), self._sizes.get(name, (0, 0))
            count, height = count + columns * rows * (size + 1) - 1, max(height, below + 1)
            check_extent(count, depth + height, "blocks")
        return count, height

    def _opened(self, entities: Iterable[Record], outer: Item) -> Iterator[Item]:
        for entity in (entity for entity in entities if not entity.integer(INVISIBLE)):
            item = self._item(entity, outer)
            if entity.kind != "INSERT":
                yield item
            elif block := self._block_of(item):
                for matrix in placements(entity, block.head.point(10)):
                    matrix = matrix if outer.matrix is None else matrix @ outer.matrix
                    yield from self._opened(block.entities, item._replace(matrix=matrix))

    def _item(self, entity: Record, outer: Item) -> Item:
        name = entity.text(LAYER, "0")
        name = outer.layer if name == "0" else name
        layer = self._document.layers.get(name.upper())
        linetype = entity.text(LINETYPE, "BYLAYER").upper()
        if linetype == "BYLAYER":
            linetype = layer.text(LINETYPE).upper() if layer else "CONTINUOUS"
        elif linetype == "BYBLOCK":
            linetype = outer.linetype
        frozen = outer.frozen or bool(layer and layer.integer(FLAGS) & FROZEN)
        return Item(entity, name, linetype, frozen, outer.matrix)

    def _block_of(self, insert: Item) -> Block | None:
        name = insert.entity.text(NAME)
        block = self._document.blocks.get(name.upper())
        if block is None and name.startswith("_"):  # an arrowhead that CAD programs have built in
            return None
        if block is None or block.head.integer(FLAGS) & EXTERNAL:
            fault = "is in another file, which is never opened. Bind it"
        elif insert.entity.text(HANDLE) in self._document.clipped:
            fault = "is clipped by XCLIP, which is not supported. Explode and trim it"
        else:
            return block
        if insert.frozen:
            return None
        raise InputError(f"Its block {printable(name)} {fault}, and save again.")
