"""The die for a wanted profile: the same jet, pinned at its other end."""

import logging
from dataclasses import replace

from ...errors import InputError, SolverError, place
from ...results.extrudate import SwellSolution
from ...sections.section import Section
from ..case import Case
from .jet import ProfileJet
from .ladder import TOLERANCE, Ladder
from .outlines import die_of
from .settling import Unsettled

log = logging.getLogger(__name__)


def designed(
    wanted: ProfileJet, case: Case, corner_radius: float | None, tolerance: float | None
) -> SwellSolution:
    """The forward run on the die whose extrudate is the section of `wanted`, in that one's H and U.

    `corner_radius` is in the drawing's unit.
    """
    target, size = wanted.section, wanted.meshes.placement.size
    if corner_radius:
        target.rounded(corner_radius)  # a die is thinner still, so refuse one too large now
    die, notes = _inverse(wanted, case, tolerance)
    if corner_radius:
        die = die.rounded(corner_radius)
    log.info("checking that die by a forward run")
    check = ProfileJet(die, wanted.meshes.choices, wanted.comm, wanted.options, size)
    try:
        solution = check.solve(
            replace(case, mean_speed=case.mean_speed * target.area / die.area), tolerance
        )
    except InputError as error:
        raise SolverError(f"A die was found, but cannot be checked. {error}") from None
    assert solution.profile is not None
    extrudate = solution.profile.extrudate
    distance, where = max(
        extrudate.furthest_from(target), target.furthest_from(extrudate), key=lambda found: found[0]
    )
    solution = replace(
        solution,
        profile=replace(solution.profile, target=target),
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
            f"No die {kind}was found that gives the target. This is the nearest: its extrudate is "
            f"{solution.mismatch:.2g} H off, near {place(where, digits=4)}."
        )
    return solution


def _inverse(wanted: ProfileJet, case: Case, tolerance: float | None) -> tuple[Section, list[str]]:
    """The die, or else the last on the way to it, with the reason."""
    ladder = Ladder(wanted.meshes, wanted.comm, wanted.options, inverse=True)
    ladder.check_room(wanted.meshes.levels()[1], case)
    climb, shape, notes = ladder.climb(case, tolerance or TOLERANCE), None, []
    try:
        for _ in range(2):
            shape = next(climb).shape
    except Unsettled as error:
        if shape is None:
            if error.shape is None:
                raise
            shape, notes = error.shape, [f"Only part of the swelling could be undone. {error}"]
    assert shape is not None
    die, touching = die_of(shape, wanted.meshes)
    return die, [*notes, *filter(None, [touching])]
