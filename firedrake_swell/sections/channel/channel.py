"""The shape of a profile die's flow channel, apart from any mesh."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ...errors import InputError
from ..section import Section
from .land import Land
from .rim_field import RimField, as_rows, below_with_slopes, following, half_gap_of, sampled_rings

OPENING = 3.0  # half-gaps on each face, behind a land that varies: so a sheet is 4 times as thick
CLEARANCE = 1.3  # times the taper at which its lines would cross
RESERVOIR = 6.0  # half-gaps of the entry, as three radii are


@dataclass(frozen=True)
class Channel:
    """A reservoir, a taper, and a `land` that ends in the `exit`, at x = 0.

    All is in the unit of the drawing. The reservoir's section is `drawn`, or else follows from the
    `contraction`. The taper is ruled: a straight line leads from each point of the entry's rim to
    the start of the land. Without a length, its walls close at 45 degrees at most. It lies as much
    further upstream as the land is long, and only the inlet stays plane.
    """

    exit: Section
    land: float | Land
    contraction: float = 1.0
    drawn: Section | None = None
    taper_length: float | None = None
    reservoir_length: float | None = None

    @property
    def shortest_land(self) -> float:
        return self.land.shortest if isinstance(self.land, Land) else self.land

    @property
    def longest_land(self) -> float:
        return self.land.longest if isinstance(self.land, Land) else self.land

    @property
    def land_varies(self) -> bool:
        return self.longest_land > (1 + 1e-6) * self.shortest_land

    @property
    def is_straight(self) -> bool:
        """Whether it is only a land."""
        return self.contraction == 1 and self.drawn is None and not self.land_varies

    @property
    def is_scaled(self) -> bool:
        """Whether the entry is the exit, scaled about its centroid."""
        return self.contraction > 1 and not self.exit.holes

    @cached_property
    def lengths(self) -> RimField:
        """The land's length along the rim."""
        if isinstance(self.land, Land):
            from .interpolation import interpolation  # SciPy's parts are slow to import

            return interpolation(self.exit, self.land.places).of(self.land.lengths)
        rings = sampled_rings(self.exit)
        return RimField(rings, np.full(sum(map(len, rings)), self.land))

    @cached_property
    def moves(self) -> RimField:
        """From each point of the exit's rim to the entry's, as a complex number."""
        from .matching import moves_to
        from .thickening import thickened_by_depth, thickened_by_factor

        if self.drawn is not None:
            return moves_to(self.exit, self.drawn)
        if self.is_scaled or self.is_straight:
            rings = sampled_rings(self.exit)
            away = np.concatenate(rings) - complex(*self.exit.centroid)
            return RimField(rings, (self.contraction - 1) * away)
        if self.contraction > 1:
            return thickened_by_factor(self.exit, self.contraction)
        return thickened_by_depth(self.exit, OPENING * half_gap_of(self.exit))

    @cached_property
    def entry(self) -> Section:
        """The section of the reservoir."""
        if self.drawn is not None or self.is_straight:
            return self.drawn or self.exit
        pairs = zip(self.moves.rings, self.moves.by_ring(), strict=True)
        return self.exit.like([as_rows(ring + moves) for ring, moves in pairs], "entry")

    @cached_property
    def opening(self) -> float:
        """The most by which the taper moves a wall, square to itself."""
        steps = np.concatenate([np.roll(ring, -1) - ring for ring in self.moves.rings])
        return float(np.abs((self.moves.values * np.abs(steps) / steps).imag).max())

    @property
    def taper(self) -> float:
        """The taper's length."""
        if self.is_straight:
            return 0.0
        if self.taper_length is None:
            return max(self.opening, half_gap_of(self.exit) / 2)
        return self.taper_length

    @property
    def reservoir(self) -> float:
        """The reservoir's length, behind the longest land."""
        if self.is_straight:
            return 0.0
        # Whatever the land does to the pressure dies away upstream over about the section's width.
        breadth = 2 * shapely.minimum_bounding_radius(self.exit.polygon)
        return self.reservoir_length or max(RESERVOIR * half_gap_of(self.entry), float(breadth))

    @cached_property
    def tapers(self) -> RimField:
        """The taper's length along the rim.

        Where its lines lean towards a longer land, it is longer too, or they would cross.
        """
        rings, moves = self.lengths.rings, self.moves.nearest(self.lengths.points)
        after = following(rings)
        steps = self.lengths.points[after] - self.lengths.points
        leaning = ((moves + moves[after]) / 2 / steps).real  # in the lengths of the sides
        crossing = leaning * (self.lengths.values[after] - self.lengths.values)
        needed = np.maximum(crossing, crossing[np.argsort(after)])
        least = least_taper(self.taper, needed) + 1e-9 * self.longest_land
        onward, back = taper_decay(np.abs(steps) / half_gap_of(self.exit), leaning)
        return RimField(rings, np.exp(-below_with_slopes(rings, -np.log(least), onward, back)))

    @cached_property
    def length(self) -> float:
        """From the inlet to the exit."""
        if not self.land_varies:
            return self.longest_land + self.taper + self.reservoir
        return float((self.lengths.values + self.tapers.values).max()) + self.reservoir

    def land_at(self, points: np.ndarray) -> np.ndarray:
        """The land's length at any `points` of the plane, which are complex numbers."""
        if not self.land_varies:
            return np.full(points.shape, self.longest_land)
        return self.lengths.extended(points.ravel()).reshape(points.shape)

    def taper_at(self, points: np.ndarray) -> np.ndarray:
        """Likewise, the length of the taper that leads to these points of the exit."""
        if not self.land_varies:
            return np.full(points.shape, self.taper)
        return self.tapers.extended(points.ravel()).reshape(points.shape)

    def edges(self, shortest_taper: float = 0.0) -> list[np.ndarray]:
        """For each point of each ring, (x, y, z) at the exit and at the start of the land.

        Unless the channel is straight, those at the start of the taper and at the inlet follow.
        """
        found = []
        for ring, moves in zip(self.moves.rings, self.moves.by_ring(), strict=True):
            land = self.land_at(ring)
            taper = land + np.maximum(self.taper_at(ring), shortest_taper)
            x = -np.column_stack([0 * land, land, taper, 0 * land + self.length])
            across = as_rows(ring[:, None] + np.outer(moves, [0, 0, 1, 1]))
            found.append(np.dstack([x, across])[:, : 2 if self.is_straight else 4])
        return found

    def check(self) -> None:
        """Refuse a land or an entry that does not go with the section."""
        if isinstance(self.land, Land):
            try:
                self.lengths  # noqa: B018
            except InputError as error:
                raise InputError(f"{self.land.name}: {error}") from None
        if self.drawn is not None:
            self.moves  # noqa: B018

    def record(self) -> dict[str, Any]:
        """All but the `exit`, in a form that JSON can hold."""
        own = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        return {name: v.record() if hasattr(v, "record") else v for name, v in own.items()}

    @staticmethod
    def from_record(exit: Section, record: dict[str, Any]) -> "Channel":
        kinds: dict[str, Any] = {"land": Land, "drawn": Section}
        parts = {n: kinds[n](**v) if isinstance(v, dict) else v for n, v in record.items()}
        return Channel(exit, **parts)


def least_taper(plain: float, crossing: np.ndarray) -> np.ndarray:
    """The length of a taper whose lines would cross at the length `crossing`."""
    return np.maximum(plain / 2 + CLEARANCE * crossing, plain)


def taper_decay(steps: np.ndarray, leaning: np.ndarray) -> list[np.ndarray]:
    """The most by which the logarithm of a taper's length falls over `steps`, onward and back.

    Those are in half-gaps, and the `leaning` is in their lengths. The taper may shorten quickly
    along the lean, and only slowly against it.
    """
    return [np.minimum(steps, 1 / np.maximum(2 * way * leaning, 1e-9)) for way in (-1, 1)]
