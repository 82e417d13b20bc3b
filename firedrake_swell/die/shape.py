"""The shape of a die, in units of its exit half-gap or radius."""

from dataclasses import dataclass

from .. import checks
from ..errors import InputError
from ..physics.geometry import GEOMETRIES

INLET, WALL, SURFACE, OUTLET, AXIS = 1, 2, 3, 4, 5
BOUNDARIES = {"inlet": INLET, "wall": WALL, "surface": SURFACE, "outlet": OUTLET, "axis": AXIS}


@dataclass(frozen=True)
class Die:
    """A slit (`planar`) or a capillary (`round`), and the length of jet to compute beyond it.

    The straight land runs from x = -`length` to the lip at (0, 1). With `contraction` above 1 a
    reservoir of that half-width feeds it, through a taper or, if `taper_length` is zero, a flat
    step. `reservoir_length` is three times the contraction unless given. The wall speed is `slip`
    times the wall shear stress.
    """

    geometry: str = "planar"
    length: float = 10.0
    jet_length: float = 10.0
    slip: float = 0.0
    contraction: float = 1.0
    taper_length: float = 0.0
    reservoir_length: float | None = None

    def __post_init__(self) -> None:
        checks.choice("geometry", self.geometry, GEOMETRIES)
        checks.number("slip", self.slip, 0)
        checks.number("contraction", self.contraction, 1, 1000)
        checks.number("taper length", self.taper_length, 0)
        lengths = {"die length": self.length, "jet length": self.jet_length}
        if self.taper_length:
            lengths["taper length"] = self.taper_length
        if self.reservoir_length is not None:
            lengths["reservoir length"] = self.reservoir_length
        for name, value in lengths.items():
            checks.number(name, value, checks.MIN_LENGTH, checks.MAX_LENGTH, positive=True)
        if self.contraction == 1 and len(lengths) > 2:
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
