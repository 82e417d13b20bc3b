"""What a design knows so far, which the meshes of its next inverse extrusion take up."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...meshing.prisms.elastic_motion import followed
from ...meshing.prisms.section import SectionMesh
from ...sections.section import Section

Moves = Callable[[np.ndarray], np.ndarray]
"""For some points of a mesh of the target, how far each is moved, in that mesh's frame."""


@dataclass(frozen=True, eq=False)
class Aim:
    """The best `die` so far, the moves `to_die`, and any `correction` of the target's rim.

    The taper and the land are laid out for that die, so that they are those of its forward run.
    """

    die: Section
    to_die: Moves
    correction: Moves | None = None

    def at_die(self, mesh: SectionMesh) -> SectionMesh:
        return mesh.at(mesh.points + self.to_die(mesh.points))

    def corrected(self, mesh: SectionMesh) -> SectionMesh:
        if self.correction is None:
            return mesh
        rim = mesh.points[mesh.rim]
        return followed(mesh, rim + self.correction(rim) * ~mesh.on_mirror[mesh.rim])
