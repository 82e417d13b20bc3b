"""From a section to its mesh: the part between its mirrors, cut into blocks and graded."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError, place_within
from ...meshing.prisms.section import WALL, SectionMesh
from ...sections.mirrors import Placement
from ...sections.section import Section
from .blocks import Blocks, Unmeshable, blocks_of
from .columns import lay_columns
from .grading import graded
from .inset import with_inset
from .rim import Rim, Sizing
from .sharpening import sharpened

MARKED_RING = 0.2  # half-gaps
# A section is intricate if its walls are longer, in half-gaps, or need more spans of this sizing.
INTRICATE_LENGTH, INTRICATE_SPANS, COMPACT = 30, 30, Sizing(2.0, 3e-3, math.inf)


class Mesher:
    """Meshes a `section` in the frame and the unit of its `placement`.

    `gap` is half its typical thickness, `reach` is its largest distance from its centroid, and
    `breadth` is the shorter side of the least rectangle around it.
    """

    def __init__(self, section: Section, placement: Placement) -> None:
        self.section, self.placement = placement.symmetrised(section), placement
        self._part = placement.part(self.section)
        self.gap = Rim(self._part, placement.mirrors).gap
        self.reach = float(np.linalg.norm(self._part[0], axis=1).max())
        box = np.diff(section.polygon.minimum_rotated_rectangle.exterior.coords, axis=0)
        self.breadth = float(np.linalg.norm(box, axis=1).min()) / placement.size
        self._blocks: dict[Sizing, Blocks] = {}

    def is_intricate(self) -> bool:
        rim = Rim(self._part, self.placement.mirrors)
        if sum(s.length for s in rim.spans() if s.kind == WALL) > INTRICATE_LENGTH * self.gap:
            return True
        rim.divide(COMPACT)
        return len(rim.spans()) > INTRICATE_SPANS

    def mesh(
        self,
        sizing: Sizing,
        rings: Sequence[float] | None,
        layers: Sequence[float],
        degree: int,
        inset: float = 0.0,
    ) -> SectionMesh:
        """The mesh with these `rings` and `layers`, in half-gaps, and any `inset` that fits.

        If `rings` is None, the corners near the sizing's marks get one. If a thin layer folds on a
        poor block, shorter blocks are tried.
        """
        return self.with_blocks(sizing, rings, layers, degree, inset)[1]

    def with_blocks(
        self,
        sizing: Sizing,
        rings: Sequence[float] | None,
        layers: Sequence[float],
        degree: int,
        inset: float = 0.0,
    ) -> tuple[SectionMesh, SectionMesh]:
        """The blocks from which that `mesh` is cut, and the mesh."""
        for depth, finer in itertools.product(dict.fromkeys((inset, 0)), (1, 1.5, 2.5)):
            try:
                blocks = self._blocks_for(sizing.finer(finer))
            except Unmeshable as error:
                trouble = error.where
                continue
            with_row = with_inset(blocks, depth, self.gap) if depth else None
            blocks = with_row or blocks
            ringed = blocks.corners_near(sizing.marks) if rings is None else None
            sizes = [self.gap * size for size in ([MARKED_RING] if rings is None else rings)]
            mesh = graded(blocks, sizes, [self.gap * own for own in layers], degree, ringed)
            if (squareness := mesh.squareness()).min() > 0:
                bare = SectionMesh.of(blocks.quads, blocks.kinds, blocks.places)
                return bare, replace(mesh, has_inset=with_row is not None)
            trouble = mesh.points[mesh.cells[squareness.argmin(), 1, 1]]
        raise InputError(
            f"{self.section.name} cannot be meshed near {self.where(trouble)}: a wall or a gap is "
            "too thin there, or a corner too sharp."
        )

    def where(self, point: np.ndarray) -> str:
        """A point of the section for a message, as its drawing has it."""
        return place_in(self.section, self.placement.to_drawing(point))

    def _blocks_for(self, sizing: Sizing) -> Blocks:
        if sizing not in self._blocks:
            placement, part = self.placement, self._part
            if sizing.detail:
                rings = sharpened(self.section.rings, sizing.detail * self.gap * placement.size)
                part = placement.part(self.section.like(rings))
            rim = Rim(part, placement.mirrors)
            if sizing.detail:
                lay_columns(rim, sizing)
            rim.divide(sizing)
            self._blocks[sizing] = blocks_of(rim, bool(sizing.detail))
        return self._blocks[sizing]


def place_in(section: Section, point: Iterable[float]) -> str:
    """A point of a drawing for a message, with the drawing's unit if it has one."""
    return f"{place_within(point, section.half_size / 100)} {section.unit or ''}".rstrip()
