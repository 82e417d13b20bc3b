"""A section's walls: the parts between its junctions, its ends and its changes of thickness."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from .section import Section
from .strips import Edge, Strip, strips_of

# These are judgements.
SLENDER = 1.0  # thicknesses: a shorter strip is part of a junction
JUNCTION = 4.0  # squares of the walls' thickness: what is larger is a wall of its own
PROBES = 25  # along a strip
MARGIN = 1.0  # thicknesses at either end, where a jet's wall flares into its junction
MOST_MARGIN = 0.2  # of its length, so that a short wall is not gauged on one ripple of the mesh
SMALL = 0.02  # of the area: a smaller wall counts with its neighbour in the imbalance
FACES = 0.5  # thicknesses: the edge that is this near to a wall is taken for its own


@dataclass(frozen=True)
class Wall:
    """A `region` of a section, with its `thickness` and its `centre`. Points are complex numbers.

    A strip has `probes` along its middle line. Any other wall is as thick as the largest circle
    that it holds. Its probes go round it, and `wetted` tells which steps are on the section's edge.
    """

    region: shapely.Geometry
    centre: complex
    thickness: float
    probes: np.ndarray
    wetted: np.ndarray | None = None

    @property
    def slenderness(self) -> float:
        """A strip's length in thicknesses. Any other wall has 1."""
        return 1.0 if self.wetted is not None else self.region.area / self.thickness**2

    def record(self) -> dict[str, Any]:
        """Its place and its thickness, as results report them."""
        return {"at": [self.centre.real, self.centre.imag], "thickness": self.thickness}

    def swell(self, edges: list[Edge], probes: list[np.ndarray]) -> float:
        """Its thickness after a move, over that before. Both `edges` have the same sides.

        Only its own faces count, since another wall may have run into it.
        """
        faces = edges[0].sides_near(self.region, FACES * self.thickness)
        before, after = (
            self.gauged(edge.only(faces), at) for edge, at in zip(edges, probes, strict=True)
        )
        return after / before

    def bending(self, probes: list[np.ndarray]) -> float:
        """The angle through which a move bends a strip, both ways added. Any other wall has 0."""
        if self.wetted is not None:
            return 0.0
        turns = np.diff(probes[1]) / np.diff(probes[0])
        return float(np.abs(np.angle(turns[1:] / turns[:-1])).sum())

    def gauged(self, edge: Edge, probes: np.ndarray) -> float:
        """A measure of its thickness within another `edge`, where its probes have moved to these.

        It is the mean along a strip, and else the area over the wetted perimeter.
        """
        if self.wetted is None:
            return _mean_thickness(edge, probes)
        area = (probes[:-1].conj() * probes[1:]).imag.sum() / 2
        return float(area / np.abs(np.diff(probes))[self.wetted].sum())


def walls_of(section: Section) -> list[Wall]:
    """Its walls, from left to right. A compact section has one."""
    whole = section.polygon
    edge = edge_of(section)
    strips = strips_of(edge, whole.area / whole.length)
    strips = _slender(strips, complex(*section.centroid))
    if not strips:
        return [_compact_wall(whole, edge)]
    walls = [_strip_wall(strip, edge) for strip in strips]
    thicknesses = np.array([strip.thicknesses.mean() for strip in strips])
    regions = [wall.region for wall in walls]
    # The margin takes in the slivers between a strip's chords and a curved edge.
    widened = [r.buffer(0.05 * t) for r, t in zip(regions, thicknesses, strict=True)]
    for rest in shapely.get_parts(whole - shapely.union_all(widened)):
        with np.errstate(divide="ignore", invalid="ignore"):  # GEOS raises these flags on slivers
            beside = thicknesses[shapely.dwithin(regions, rest, 0.1 * thicknesses)]
        if len(beside) and rest.area > JUNCTION * beside.max() ** 2:
            walls.append(_compact_wall(rest, edge))
    size = 0.02 * section.half_size
    return sorted(walls, key=lambda wall: (round(wall.centre.real / size), wall.centre.imag))


def edge_of(section: Section) -> Edge:
    """Its edge, without the vertices that a finely drawn arc can spare."""
    whole = section.polygon
    plain = whole.simplify(1e-4 * whole.area / whole.length)
    return Edge([np.array(ring.coords)[:-1] for ring in (plain.exterior, *plain.interiors)])


def nearest_walls(walls: list[Wall], points: np.ndarray) -> np.ndarray:
    """The number of the wall to which each of `points` belongs."""
    tree = shapely.STRtree([wall.region for wall in walls])
    return tree.query_nearest(shapely.points(points), all_matches=False)[1]


def imbalance(walls: list[Wall], areas: np.ndarray, flows: np.ndarray) -> float:
    """The largest distance of a wall's mean speed from the mean of all, over that mean."""
    regions, rows = [wall.region for wall in walls], np.column_stack([areas, flows])
    while rows[:, 0].min() < SMALL * areas.sum():
        k = int(rows[:, 0].argmin())
        region, row, rows = regions.pop(k), rows[k], np.delete(rows, k, axis=0)
        neighbour = int(np.argmin(shapely.distance(regions, region)))
        regions[neighbour] |= region
        rows[neighbour] += row
    return float(np.abs(rows[:, 1] / rows[:, 0] * areas.sum() / flows.sum() - 1).max())


def _slender(strips: list[Strip], centroid: complex) -> list[Strip]:
    """The strips that are long enough for a wall. Mirror images are judged together."""
    away = np.array([abs(strip.middles.mean() - centroid) for strip in strips])
    thickness = np.array([strip.thicknesses.mean() for strip in strips])
    slenderness = np.array([strip.slenderness for strip in strips])
    alike = np.abs(away[:, None] - away) < 0.2 * thickness
    alike &= np.abs(thickness[:, None] - thickness) < 0.05 * thickness
    alike &= np.abs(slenderness[:, None] - slenderness) < 0.3
    return [s for s, own in zip(strips, alike, strict=True) if slenderness[own].mean() > SLENDER]


def _strip_wall(strip: Strip, edge: Edge) -> Wall:
    outline = np.append(strip.ends[0], strip.ends[1][::-1])
    region = shapely.Polygon(np.c_[outline.real, outline.imag]).simplify(
        1e-4 * strip.thicknesses.min()
    )
    length = strip.positions[-1]
    margin = min(MARGIN * strip.thicknesses.mean(), MOST_MARGIN * length)
    probes = np.interp(np.linspace(margin, length - margin, PROBES), strip.positions, strip.middles)
    centre, thickness = complex(probes[PROBES // 2]), _mean_thickness(edge, probes)
    return Wall(shapely.make_valid(region, method="structure"), centre, thickness, probes)


def _compact_wall(region: shapely.Polygon, edge: Edge) -> Wall:
    size = region.area / region.length
    circle = shapely.maximum_inscribed_circle(region, 1e-3 * size)
    plain = shapely.orient_polygons(region.simplify(1e-3 * size).segmentize(size / 2))
    rings = [np.array(ring.coords) @ [1, 1j] for ring in (plain.exterior, *plain.interiors)]
    # Each hole is reached from the first point and left the same way, which adds no area.
    probes = np.concatenate([np.append(ring, rings[0][0]) for ring in rings])
    wetted = edge.clearance((probes[1:] + probes[:-1]) / 2) < 0.01 * size
    jumps = np.cumsum([len(ring) + 1 for ring in rings])
    wetted[np.append(jumps - 2, jumps[:-1] - 1)] = False
    return Wall(region, complex(*circle.coords[0]), 2 * circle.length, probes, wetted)


def _mean_thickness(edge: Edge, probes: np.ndarray) -> float:
    offsets = probes - edge.nearest(probes)
    near = np.abs(offsets)
    return float(np.mean(near + edge.hit(probes, offsets / near, 3 * near.max())[2]))
