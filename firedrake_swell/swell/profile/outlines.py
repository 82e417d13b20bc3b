"""From a section's mesh to its outline, as the drawing lies."""

import numpy as np
import shapely

from ...die.profile.mesher import place_in
from ...errors import InputError, SolverError
from ...meshing.prisms.fairing import faired
from ...meshing.prisms.section import SectionMesh
from ...sections.filling import covered_by
from ...sections.loops import crossing, rings_of
from ...sections.section import Section
from .mesh_levels import Meshes
from .surface.shape import Shape

PIECES = 24  # of an outline, along each cell
GRAZING = 1e-4  # of the area: surfaces that overlap by less only meet in a crease


def as_drawn(mesh: SectionMesh, meshes: Meshes) -> list[np.ndarray]:
    """The outlines of `mesh`, in the position and the unit of the drawing."""
    return [meshes.placement.to_drawing(ring) for ring in mesh.outlines(PIECES)]


def outline_of(
    mesh: SectionMesh, meshes: Meshes, name: str, grazing: float = GRAZING
) -> tuple[Section, str | None]:
    """The section of `mesh`, and a warning if its surfaces run into each other."""
    outer, *holes = sorted(as_drawn(mesh, meshes), key=lambda ring: -shapely.Polygon(ring).area)
    polygon, note = shapely.Polygon(outer, holes), None
    if not polygon.is_valid:
        largest = covered_by([outer, *holes])
        if abs(largest.area / polygon.area - 1) >= grazing:
            where = place_in(meshes.section, crossing(polygon))
            note = f"The surfaces of the {name} run into each other near {where}."
        holes = [h for h in largest.interiors if shapely.Polygon(h).area > GRAZING * largest.area]
        polygon = shapely.Polygon(largest.exterior, holes)
    try:
        return meshes.section.like(rings_of(polygon), name), note
    except InputError as error:
        raise SolverError(f"The {name} has no outline. {error}") from None


def die_of(shape: Shape, meshes: Meshes) -> tuple[Section, str | None]:
    """The outline of the die of an inverse `shape`, laid over its target.

    A jet smooths a kink of its die, so the inverse magnifies those that the cells make.
    """
    die, target = (mesh.whole()[0] for mesh in (shape.die, shape.prism.section))
    return outline_of(faired(laid_over(die, target), target), meshes, "die", 0)


def laid_over(moved: SectionMesh, fixed: SectionMesh) -> SectionMesh:
    """The mesh `moved`, shifted and turned to fit `fixed` in the least squares (Procrustes)."""
    centres = [mesh.masses @ mesh.points @ [1, 1j] / mesh.area for mesh in (moved, fixed)]
    ours, theirs = (m.points @ [1, 1j] - c for m, c in zip((moved, fixed), centres, strict=True))
    turn = np.sqrt(moved.lengths * fixed.lengths) @ (theirs * ours.conj())
    laid = centres[1] + ours * turn / abs(turn)
    return moved.at(np.column_stack([laid.real, laid.imag]))
