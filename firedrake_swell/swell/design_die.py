"""`design_die`: from the extrudate that is wanted, back to the die."""

import os
from typing import TYPE_CHECKING, Any

from ..die.shape import Die
from ..physics.fluids import Fluid
from ..results.extrudate import SwellSolution
from .jet import ExtrudateSwell

if TYPE_CHECKING:
    from ..sections.section import Section


def design_die(
    target: "Section | Die | str | os.PathLike[str]",
    fluid: Fluid | None = None,
    *,
    corner_radius: float | None = None,
    tolerance: float | None = None,
    balance: bool = False,
    shortest_land: float | None = None,
    **options: Any,
) -> SwellSolution:
    """The die whose extrudate is `target`, as the forward run that checks it.

    That solution's `section` is the die to cut. It also has `die_width`, `die_height` and
    `die_area`, each over the target's, and the `mismatch` in H. If that is beyond 0.02, the target
    was not `attained`, and the die is the nearest that was found.

    Parameters
    ----------
    target
        A `Section`, or what `Section.read` takes. Or a `Die` whose exit is the extrudate that is
        wanted, and which gives the land's length and slip: so it may be a slit, round or annular.
    fluid
        Newtonian, unless given. H and U, here and in `options`, are those of the target.
    corner_radius
        The smallest that a profile's die may have, in the unit of the drawing.
    tolerance
        The tolerance of the forward run.
    balance
        Whether to find the lengths of a profile's land too, so that all its walls leave at one
        speed. They are the solution's `land`, and none is longer than the die's `length`.
    shortest_land
        The least of those lengths, in H. Unless given, it is a quarter of the thinnest wall.
    **options
        As for `ExtrudateSwell`. A `draw_ratio` is the line's speed U over the mean speed in the
        die. With a `density_ratio`, the target is the cold product.

    Examples
    --------
    >>> round(design_die(Die("round")).die_width, 3)
    0.888
    """
    die = target if isinstance(target, Die) else Die(section=target)
    return ExtrudateSwell(die, fluid, **options).design(
        tolerance, corner_radius=corner_radius, balance=balance, shortest_land=shortest_land
    )
