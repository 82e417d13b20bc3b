"""The shape of a die, in units of its exit half-gap or radius."""

from dataclasses import dataclass
from typing import Annotated

from .. import checks
from ..errors import InputError
from ..physics.geometry import GEOMETRIES
from ..physics.parameters import Parameter, Usual, check_declared


def _length(text: str, flag: str = "", default: str = "") -> Parameter:
    limits = checks.MIN_LENGTH, checks.MAX_LENGTH
    return Parameter(text, *limits, positive=True, flag=flag, default=default)


@dataclass(frozen=True)
class Die:
    """A slit or a capillary, and the length of jet to compute beyond it.

    Lengths are in H, the half-gap or radius of the exit. The lip is at (0, 1).

    Parameters
    ----------
    geometry
        "planar" for a slit, or "round" for a capillary.
    length
        Of the straight land, which ends at the lip.
    jet_length
        From the lip to the outflow. Unless given, a steady jet has 10, or as much as an elastic
        liquid needs to relax.
    slip
        The speed at the wall, over the shear stress there.
    contraction
        The half-width of a reservoir that feeds the land, or 1 for none.
    taper_length
        From the reservoir to the land. Zero is a flat step.
    reservoir_length
        Three times the contraction, unless given.

    Examples
    --------
    >>> Die("round", length=5, contraction=4, taper_length=2).wall
    [(-19, 4), (-7, 4), (-5, 1.0), (0.0, 1.0)]
    """

    geometry: Annotated[str, Parameter("a slit or a capillary", choices=GEOMETRIES)] = "planar"
    length: Annotated[
        float, _length("length of the straight land, in half-gaps or radii", "die_length")
    ] = 10.0
    jet_length: Annotated[
        float, _length("length of jet to compute", default="10, or more for an elastic liquid")
    ] = Usual(10)
    slip: Annotated[float, Parameter("wall speed over wall shear stress", symbol="B")] = 0.0
    contraction: Annotated[
        float, Parameter("width of a reservoir over that of the land", 1, 1000)
    ] = 1.0
    taper_length: Annotated[float, Parameter("length of the taper; 0 for a flat step")] = 0.0
    reservoir_length: Annotated[
        float | None, _length("length of the reservoir", default="3 x contraction")
    ] = None

    def __post_init__(self) -> None:
        check_declared(self)
        if self.taper_length:
            checks.number("taper length", self.taper_length, checks.MIN_LENGTH, checks.MAX_LENGTH)
        if self.contraction == 1 and (self.taper_length or self.reservoir_length is not None):
            raise InputError("A taper or a reservoir needs a contraction above 1.")

    @property
    def wall(self) -> list[tuple[float, float]]:
        """The corners of the wall, from the inlet to the lip."""
        land = [(-self.length, 1.0), (0.0, 1.0)]
        if self.contraction == 1:
            return land
        shoulder = -self.length - self.taper_length
        inlet = shoulder - (self.reservoir_length or 3 * self.contraction)
        return [(inlet, self.contraction), (shoulder, self.contraction), *land]
