"""The shape of a die, in units of its exit half-gap or radius."""

import os
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any

from .. import checks
from ..errors import InputError
from ..physics.geometry import GEOMETRIES
from ..physics.parameters import DefaultValue, Parameter, check_declared
from ..physics.wall_law import SLIP_EXPONENT, WallLaw

if TYPE_CHECKING:
    from ..sections.channel.channel import Channel
    from ..sections.channel.land import Land
    from ..sections.section import Section

ANNULAR, PROFILE = "annular", "profile"


def _length(text: str, flag: str = "", default: str = "") -> Parameter:
    limits = checks.MIN_LENGTH, checks.MAX_LENGTH
    return Parameter(text, *limits, positive=True, flag=flag, default=default)


@dataclass(frozen=True)
class Die:
    """A slit, a capillary, an annulus or any section, and the length of jet to compute beyond it.

    Lengths are in H, the half-gap or radius of the exit. The lip is at (0, 1).

    Parameters
    ----------
    geometry
        "planar" for a slit, "round" for a capillary, "annular" for a tube, or "profile".
    length
        Of the straight land, which ends at the lip.
    jet_length
        From the lip to the outflow. Unless given, a steady jet has 10, or as much as an elastic
        liquid needs to relax.
    slip, slip_exponent
        B and m in the wall's speed B tau^m, where tau is the shear stress there. m is 1 unless
        given, which is Navier's law.
    contraction
        The half-width of a reservoir that feeds the land, or 1 for none. A profile's section is
        scaled by it; or, if that has holes, its walls are thickened.
    taper_length
        From the reservoir to the land. Zero is a flat step. Unless it is given, it is zero; but
        with an `entry_section` or a `land`, the walls close at 45 degrees.
    reservoir_length
        Three times the contraction, unless given; or with none, about as long as it is wide.
    inner_radius
        Of an annular die's mandrel, which is straight and ends flush with the wall. A Gmsh file
        has its own.
    section
        Of a profile die: a `Section`, or what `Section.read` takes. It sets the geometry, and H is
        half the shorter side of its bounding box. The jet's length then suits it, unless given.
    entry_section
        Of a profile's reservoir. It has as many holes as the `section`, and lies as that is drawn;
        a named shape has its centroid and its H. Any `contraction` scales it.
    land
        Of a profile: a `Land` or the path of its table, in place of one `length`. With no other
        entry, the channel opens behind it by 1.5 times the mean wall thickness on each face.

    Examples
    --------
    >>> Die("round", length=5, contraction=4, taper_length=2).wall
    [(-19, 4), (-7, 4), (-5, 1.0), (0.0, 1.0)]
    """

    geometry: Annotated[
        str,
        Parameter(
            "a slit, a capillary, a tube's die or any section",
            choices=(*GEOMETRIES, ANNULAR, PROFILE),
        ),
    ] = "planar"
    length: Annotated[
        float, _length("length of the straight land, in half-gaps or radii", "die_length")
    ] = 10.0
    jet_length: Annotated[
        float,
        _length(
            "length of jet to compute", default="10, or to suit an elastic liquid or a profile"
        ),
    ] = DefaultValue(10)
    slip: Annotated[float, Parameter("B, in the wall's speed B tau^m", symbol="B")] = 0.0
    slip_exponent: Annotated[float | None, SLIP_EXPONENT] = field(default=None, kw_only=True)
    contraction: Annotated[
        float, Parameter("width of a reservoir over that of the land", 1, 1000)
    ] = 1.0
    taper_length: Annotated[float, Parameter("length of the taper; 0 for a flat step")] = (
        DefaultValue(0)
    )
    reservoir_length: Annotated[
        float | None, _length("length of the reservoir", default="3 x contraction")
    ] = None
    inner_radius: Annotated[
        float | None,
        Parameter("of an annular die's mandrel, over the outer radius", positive=True, symbol="κ"),
    ] = field(default=None, kw_only=True)
    section: "Section | str | os.PathLike[str] | None" = field(default=None, kw_only=True)
    entry_section: "Section | str | os.PathLike[str] | None" = field(default=None, kw_only=True)
    land: "Land | str | os.PathLike[str] | None" = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        check_declared(self)
        if self.section is not None or self.is_profile:
            self._take_section()
        if self.entry_section is not None or self.land is not None:
            self._take_entry()
        if self.taper_length:
            checks.number("taper length", self.taper_length, checks.MIN_LENGTH, checks.MAX_LENGTH)
        opens = self.contraction > 1 or self.entry_section or self.land
        if not opens and (self.taper_length or self.reservoir_length is not None):
            others = ", an entry section or a land that varies" * self.is_profile
            raise InputError(f"A taper or a reservoir needs a contraction above 1{others}.")
        if self.inner_radius is not None:
            self._check_mandrel(self.inner_radius)

    def _take_section(self) -> None:
        if self.section is None:
            raise InputError("A profile die needs its --section: a named shape, or a drawing.")
        if self.geometry not in (Die.geometry, PROFILE):
            raise InputError(f'A section needs the geometry "profile", not "{self.geometry}".')
        vars(self).update(section=_as_section(self.section, "section"), geometry=PROFILE)

    def _take_entry(self) -> None:
        from ..sections.channel.land import Land
        from ..sections.named import is_named

        section: Any = self.section
        if section is None:
            given = "A land that varies" if self.land else "An entry section"
            raise InputError(f"{given} is for a profile die, which needs a --section.")
        if self.entry_section is not None:
            entry = _as_section(self.entry_section, "entry section")
            if isinstance(self.entry_section, str) and is_named(self.entry_section):
                entry = entry.transformed(section.half_size, shift=section.centroid)
            vars(self)["entry_section"] = entry.in_unit(section.unit)
        if (land := self.land) is not None:
            land = Land.read(land) if isinstance(land, str | os.PathLike) else land
            if not isinstance(land, Land):
                raise InputError(f"The land must be a Land or a path, not {land!r}.")
            land = land.in_unit(section.unit)
            for length in (land.shortest, land.longest):
                name = f"A length of {land.name}, in H,"
                checks.number(
                    name, length / section.half_size, checks.MIN_LENGTH, checks.MAX_LENGTH
                )
            vars(self).update(land=land, length=land.longest / section.half_size)

    def channel(self, section: "Section | None" = None, size: float | None = None) -> "Channel":
        """A profile's flow channel, in the drawing's unit.

        It may end in another `section`, and have its lengths in another H, of that `size`.
        """
        own: Any = self.section
        if own is None:
            raise InputError("Only a profile die has a channel.")
        size, chosen = size or own.half_size, isinstance(self.taper_length, DefaultValue)
        reservoir = self.reservoir_length or 3 * self.contraction * (self.contraction > 1)
        taper = None if chosen and (self.land or self.entry_section) else self.taper_length * size
        drawn: Any = self.entry_section
        entry = (1.0, drawn.scaled(self.contraction)) if drawn else (self.contraction, None)
        land: Any = self.land or self.length * size
        return _channel(section or own, land, *entry, taper, reservoir * size or None)

    def _check_mandrel(self, radius: float) -> None:
        if not self.is_annular:
            raise InputError(
                f'An inner radius needs the geometry "annular", not "{self.geometry}".'
            )
        if radius >= 1:
            raise InputError(
                f"The inner radius is {radius:g} times the outer, so the mandrel would fill the "
                "die. It must be the smaller of the two."
            )
        checks.number("inner radius", radius, *checks.INNER_RADII)

    def require_mandrel(self) -> None:
        """Refuse an annular die that lacks the inner radius, as only a Gmsh file's may."""
        if self.is_annular and self.inner_radius is None:
            raise InputError(
                "An annular die needs its mandrel's size: --inner-radius, over the outer radius, "
                "or inner_diameter in a case with units."
            )

    @property
    def is_annular(self) -> bool:
        """Whether it makes a tube."""
        return self.geometry == ANNULAR

    @property
    def is_profile(self) -> bool:
        """Whether it has a `section`, and so a flow in three dimensions."""
        return self.geometry == PROFILE

    @property
    def symmetry(self) -> str:
        """The geometry of its flow: "planar" or "round", unless it is a profile."""
        return "round" if self.is_annular else self.geometry

    @property
    def wall_law(self) -> WallLaw:
        """The `slip` and its exponent."""
        return WallLaw.of(self.slip, self.slip_exponent)

    @property
    def half_gap(self) -> float:
        """Half the gap at the exit, in H. It is the scale of the flow there."""
        return (1 - self.inner_radius) / 2 if self.inner_radius else 1.0

    @property
    def exit_area(self) -> float:
        """The exit's area: for each radian, or in a slit for each unit of width on one side."""
        return (1 - (self.inner_radius or 0) ** 2) / 2 if self.symmetry == "round" else 1.0

    @property
    def wall(self) -> list[tuple[float, float]]:
        """The corners of the wall, from the inlet to the lip."""
        land = [(-self.length, 1.0), (0.0, 1.0)]
        if self.contraction == 1:
            return land
        shoulder = -self.length - self.taper_length
        inlet = shoulder - (self.reservoir_length or 3 * self.contraction)
        return [(inlet, self.contraction), (shoulder, self.contraction), *land]


def _as_section(given: object, name: str) -> "Section":
    from ..sections.section import Section  # it needs NumPy

    if isinstance(given, str | os.PathLike):
        return Section.read(given)
    if not isinstance(given, Section):
        raise InputError(f"The {name} must be a Section or a path, not {given!r}.")
    return given


@lru_cache(maxsize=8)
def _channel(*parts: Any) -> "Channel":
    """A checked channel, with a cache: each mesh of a run asks for it."""
    from ..sections.channel.channel import Channel

    channel = Channel(*parts)
    channel.check()
    return channel
