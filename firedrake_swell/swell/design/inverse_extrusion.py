"""Inverse extrusion: the free surface is pinned at the outlet, and the land takes the lip's shape.

Under a take-up the speeds at both ends are given, and the die's area follows from them.
"""

import contextlib

import numpy as np
import shapely

from ...errors import SolverError
from ...sections.mirrors import placement_of
from ...sections.relief import relieved
from ...sections.section import Section
from ..case import Case
from ..profile.free_surface_iteration import SurfaceNotConverged
from ..profile.measures import ConvergedJet
from ..profile.mesh_levels import Meshes
from ..profile.mesh_sequence import MeshSequence
from ..profile.outlines import die_of
from ..profile.planning import default_tolerance
from ..profile.steady import ProfileSolver
from ..profile.surface.shape import Shape

# The radii to try for inner corners, in half-gaps. The first leaves a Newtonian die a notch that is
# a twentieth of its wall wide.
RELIEFS = (0.22, 0.4, 0.7)


class InverseExtrusion:
    """Finds the `die` for a molten `target`, with the H and the options of `wanted`.

    It aims at the least fillet in the target's inner corners that keeps the die open. `notes` are
    its warnings.
    """

    def __init__(
        self, target: Section, wanted: ProfileSolver, case: Case, tolerance: float | None
    ) -> None:
        self.target, self._tolerance = target, tolerance or default_tolerance(case)
        self._jet: ConvergedJet | None = None
        size, tried = wanted.meshes.placement.size, list[Section]()
        for relief in RELIEFS:
            self._aim = aim = relieved(target, relief * wanted.meshes.gap * size)
            if aim in tried:
                break
            tried.append(aim)
            placement = placement_of(aim, size, self._tolerance)
            meshes = Meshes(aim, size, wanted.setup.mesh, True, placement)
            self._sequence = MeshSequence(meshes, wanted.setup, inverse=True)
            shape, self.notes = self._undone(case)
            self.die, touching = die_of(shape, meshes)
            if not touching:
                break
            self.notes.append(touching)

    @property
    def can_be_corrected(self) -> bool:
        """Whether it is an elastic liquid's, and has converged."""
        return bool(self._jet and self._jet.case.is_elastic and not self.notes)

    def correct_for(self, extrudate: Section) -> None:
        """Defect correction: move the aim by as much as the `extrudate` misses the target."""
        assert self._jet is not None
        meshes, section = self._sequence.meshes, self._jet.shape.prism.section
        rim = section.points[section.rim]
        wanted = _nearest(self._aim, meshes.placement.to_drawing(rim))
        found = _nearest(extrudate, wanted)
        misses = meshes.placement.from_drawing(found) - meshes.placement.from_drawing(wanted)
        self._jet = self._sequence.aimed_at(self._jet, rim - misses, self._tolerance)
        self.die, touching = die_of(self._jet.shape, meshes)
        if touching:
            raise SolverError(touching)

    def _undone(self, case: Case) -> tuple[Shape, list[str]]:
        """The inverse shape on the finest mesh; or else the last that was reached, with a warning.

        An elastic skin hides a die's ripples, so its inverse has no solution on a fine lip.
        """
        sequence, tolerance, self._jet = self._sequence, self._tolerance, None
        first, *finer = levels = sequence.meshes.levels(tolerance)[: 2 - case.is_elastic]
        sequence.check_memory(levels[-1], case)
        sequence.expect(levels, case)
        try:
            self._jet = sequence.first(first, case, tolerance)
        except SurfaceNotConverged as error:
            if error.shape is None:
                raise
            return error.shape, [
                f"The design did not converge, and its die undoes only part of the swell. {error}"
            ]
        for level in finer:
            # If this fails, the forward run shows what the first is worth.
            with contextlib.suppress(SurfaceNotConverged):
                self._jet = sequence.refined(self._jet, level, tolerance)
        return self._jet.shape, []


def _nearest(section: Section, points: np.ndarray) -> np.ndarray:
    """The points of its outline that are nearest to these."""
    lines = shapely.shortest_line(section.polygon.boundary, shapely.points(points))
    return shapely.get_coordinates(lines)[::2]
