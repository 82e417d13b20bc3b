"""The design of a profile die, by inverse extrusion: the free surface is pinned at the outlet."""

import contextlib
import logging
from collections.abc import Callable
from dataclasses import replace

from ...die.profile.mesher import place_in
from ...errors import InputError, SolverError
from ...results.extrudate import SwellSolution
from ...sections.mirrors import placement_of
from ...sections.relief import relieved
from ...sections.section import Section
from ..case import Case
from ..profile.free_surface_iteration import SurfaceNotConverged
from ..profile.mesh_levels import Meshes
from ..profile.mesh_sequence import MeshSequence
from ..profile.outlines import die_of
from ..profile.planning import default_tolerance
from ..profile.steady import ProfileSolver
from ..profile.surface.shape import Shape

log = logging.getLogger(__name__)

# The radii to try for inner corners, in half-gaps. The first leaves a Newtonian die a notch that is
# a twentieth of its wall wide.
RELIEFS = (0.22, 0.4, 0.7)


class ProfileDesigner:
    """A `Designer`, for the extrudate that is the section of `wanted`."""

    def __init__(self, wanted: ProfileSolver) -> None:
        self._wanted = wanted

    def design(
        self,
        case: Case,
        tolerance: float | None,
        corner_radius: float | None,
        solve: Callable[[Case], SwellSolution],
    ) -> SwellSolution:
        """The forward run on the die that is found, in the target's H and U.

        `corner_radius` is in the drawing's unit.
        """
        wanted = self._wanted
        target, size = wanted.section, wanted.meshes.placement.size
        if corner_radius:
            target.rounded(corner_radius)  # a die is thinner still, so refuse one too large now
        die, notes = self._inverse(case, tolerance)
        if corner_radius:
            die = die.rounded(corner_radius)
        log.info("checking that die by a forward run")
        check = ProfileSolver(die, wanted.setup, size)
        try:
            solution = check.solve(
                replace(case, mean_speed=case.mean_speed * target.area / die.area),
                tolerance,
                refines=False,
            )
        except InputError as error:
            raise SolverError(f"A die was found, but cannot be checked. {error}") from None
        assert solution.profile is not None
        extrudate = solution.profile.extrudate
        distance, where = max(
            extrudate.furthest_from(target),
            target.furthest_from(extrudate),
            key=lambda found: found[0],
        )
        solution = replace(
            solution,
            profile=replace(solution.profile, target=target, state=None),
            die_width=die.width / target.width,
            die_height=die.height / target.height,
            die_area=die.area / target.area,
            mismatch=distance / size,
            inputs=solution.inputs | {"corner_radius": corner_radius},
            warnings=[*target.notes, *notes, *solution.warnings],
        )
        if not solution.attained:
            kind = f"with corners of radius {corner_radius:g} " if corner_radius else ""
            solution.warnings.append(
                f"No die {kind}was found that gives the target. This is the nearest: its extrudate "
                f"is {wanted.meshes.length(distance / size)} off, near {place_in(target, where)}."
            )
        return solution

    def _inverse(self, case: Case, tolerance: float | None) -> tuple[Section, list[str]]:
        """The die, for the least fillet in the target's inner corners that keeps it open."""
        wanted = self._wanted
        meshes, tried = wanted.meshes, list[Section]()
        for relief in RELIEFS:
            target = relieved(wanted.section, relief * meshes.gap * meshes.placement.size)
            if target in tried:
                break
            tried.append(target)
            size = meshes.placement.size
            placement = placement_of(target, size, tolerance or default_tolerance(case))
            own = Meshes(target, size, wanted.setup.mesh, True, placement)
            shape, notes = _undone(MeshSequence(own, wanted.setup, inverse=True), case, tolerance)
            die, touching = die_of(shape, own)
            if not touching:
                return die, notes
        return die, [*notes, str(touching)]


def _undone(sequence: MeshSequence, case: Case, tolerance: float | None) -> tuple[Shape, list[str]]:
    """The inverse shape on the finer mesh; or else the last that was reached, with a warning."""
    tolerance = tolerance or default_tolerance(case)
    levels = sequence.meshes.levels(tolerance)[:2]
    sequence.check_memory(levels[1], case)
    sequence.expect(levels, case)
    try:
        jet = sequence.first(levels[0], case, tolerance)
    except SurfaceNotConverged as error:
        if error.shape is None:
            raise
        return error.shape, [
            f"The design did not converge, and its die undoes only part of the swell. {error}"
        ]
    with contextlib.suppress(SurfaceNotConverged):  # the check will show what the coarser is worth
        jet = sequence.refined(jet, levels[1], tolerance)
    return jet.shape, []
