"""From loose edges, in any order, to one outline and its holes."""

from collections import defaultdict

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from .. import checks
from ..errors import InputError, place
from .drawn import turns

# As shares of the drawing's size: ends this close are one point, as after rounding to four digits,
# and loose ends this close were meant to meet.
SNAP, NEAR_MISS = 2e-4, 0.03
# A loose line that turns by more is taken for a piece of an outline, and not for a leader.
STRAY_TURN = np.radians(100)


def joined(edges: list[np.ndarray]) -> tuple[list[np.ndarray], list[str]]:
    """The closed rings among `edges`, and a note if stray lines were left out."""
    if not edges:
        raise InputError("It has no outline: no lines, arcs or curves were found.")
    size = float(np.ptp(np.concatenate(edges), axis=0).max())
    ends = _junctions(edges, SNAP * size)
    kept = _without_copies(edges, ends, SNAP * size)
    closed = [k for k in kept if ends[k, 0] == ends[k, 1]]
    rest = set(kept) - set(closed)
    loose = _pruned(rest, ends)
    rings = [edges[k][:-1] for k in closed]
    for line, shut in _chains(rest - loose, edges, ends):
        if not shut:
            raise InputError(f"The outline branches at {place(line[0])}: three lines meet there.")
        rings.append(line[:-1])
    strays = [line for line, _ in _chains(loose, edges, ends)]
    if strays:
        _check_strays(strays, rings, size)
    note = f"{len(strays)} loose lines of the drawing, as at {{}}, were left out of the section."
    return rings, [note.format(place(line[0])) for line in strays[:1]]


def nested(rings: list[np.ndarray]) -> list[np.ndarray]:
    """The outer ring, anticlockwise, and then the holes, clockwise. None repeats a point."""
    if not rings:
        raise InputError("It has no outline.")
    if len(rings) > checks.MAX_HOLES + 1:
        raise InputError(
            f"It has {len(rings)} outlines; a section may have {checks.MAX_HOLES} holes."
        )
    polygons = sorted((_polygon(ring) for ring in rings), key=lambda found: -found.area)
    for k, hole in enumerate(polygons[1:], 1):
        for other in polygons[:k]:
            meeting = shapely.get_coordinates(other.exterior & hole.exterior)
            if len(meeting):
                raise InputError(f"Two outlines cross or touch at {place(meeting[0])}.")
            if other.contains(hole) != (other is polygons[0]):
                raise InputError(
                    "It has more than one piece: there are separate outlines at "
                    f"{place(other.exterior.coords[0])} and {place(hole.exterior.coords[0])}. "
                    "Keep one section, without a frame, or name its layer."
                )
    whole = shapely.Polygon(polygons[0].exterior, [hole.exterior for hole in polygons[1:]])
    return rings_of(whole)


def rings_of(polygon: shapely.Polygon) -> list[np.ndarray]:
    """As `nested` gives them."""
    polygon = shapely.orient_polygons(polygon)
    return [np.array(ring.coords)[:-1] for ring in (polygon.exterior, *polygon.interiors)]


def _polygon(ring: np.ndarray) -> shapely.Polygon:
    steps = np.linalg.norm(ring - np.roll(ring, 1, axis=0), axis=1)
    points = ring[steps > 1e-9 * np.ptp(ring, axis=0).max()]
    if len(points) < 3 or _is_straight(points):
        raise InputError(f"The outline at {place(ring[0])} encloses no area.")
    polygon = shapely.Polygon(points)
    if not polygon.is_valid:
        raise InputError(f"The outline crosses itself at {place(crossing(polygon))}.")
    return polygon


def crossing(polygon: shapely.Polygon) -> list[float]:
    """Where one that is not valid goes wrong."""
    return [float(x) for x in shapely.is_valid_reason(polygon).rpartition("[")[2][:-1].split()]


def _is_straight(points: np.ndarray) -> bool:
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return bool(spread[1] <= 1e-9 * spread[0])


def _junctions(edges: list[np.ndarray], reach: float) -> np.ndarray:
    """A number for each end of each edge. Ends that meet have the same."""
    tips = np.array([edge[[0, -1]] for edge in edges]).reshape(-1, 2)
    places, which = np.unique(tips, axis=0, return_inverse=True)
    # A short edge reaches less far, so that a run of them keeps its points.
    reaches = np.full(len(places), reach)
    np.minimum.at(reaches, which, np.repeat([0.3 * np.ptp(e, axis=0).max() for e in edges], 2))
    distances, near = KDTree(places).query(places, 6, distance_upper_bound=reach)
    rows = np.nonzero(distances <= reaches[:, None])[0]
    columns = near[distances <= reaches[:, None]]
    graph = coo_array((np.ones(len(rows)), (rows, columns)), shape=(len(places),) * 2)
    return csgraph.connected_components(graph, directed=False)[1][which].reshape(-1, 2)


def _without_copies(edges: list[np.ndarray], ends: np.ndarray, reach: float) -> list[int]:
    """CAD files often have a line twice."""
    between: dict[object, list[int]] = defaultdict(list)
    for k, edge in enumerate(edges):
        closed = ends[k, 0] == ends[k, 1]
        if closed and np.ptp(edge, axis=0).max() <= reach:
            continue
        earlier = between[None if closed else frozenset(ends[k].tolist())]
        if len(earlier) > checks.MAX_HOLES + 1 or not any(
            _coincide(edge, edges[other], reach) for other in earlier
        ):
            earlier.append(k)
    return sorted(k for group in between.values() for k in group)


def _coincide(first: np.ndarray, second: np.ndarray, reach: float) -> bool:
    lines = [shapely.LineString(points) for points in (first, second)]
    if np.abs(np.subtract(lines[0].bounds, lines[1].bounds)).max() > reach:
        return False
    return bool(shapely.hausdorff_distance(*shapely.simplify(lines, reach / 4)) <= reach)


def _meeting(members: set[int], ends: np.ndarray) -> dict[int, list[int]]:
    at: dict[int, list[int]] = defaultdict(list)
    for k in sorted(members):
        for junction in ends[k].tolist():
            at[junction].append(k)
    return at


def _pruned(members: set[int], ends: np.ndarray) -> set[int]:
    """Those edges that lead nowhere."""
    at, loose = _meeting(members, ends), set()
    tips = list(at)
    while tips:
        if len(here := at[tips.pop()]) == 1:
            loose.add(k := here[0])
            for junction in ends[k].tolist():
                at[junction].remove(k)
                tips.append(junction)
    return loose


def _chains(
    members: set[int], edges: list[np.ndarray], ends: np.ndarray
) -> list[tuple[np.ndarray, bool]]:
    """Lines that run on for as long as just two edges meet, and whether each is closed."""
    at, left, found = _meeting(members, ends), set(members), []
    for start in sorted(at, key=lambda junction: len(at[junction]) == 2):
        for first in at[start]:
            junction, k, pieces = start, first, list[np.ndarray]()
            while k in left:
                left.remove(k)
                way = 1 if ends[k, 0] == junction else -1
                pieces.append(edges[k][::way][bool(pieces) :])
                junction = int(ends[k, ::way][1])
                k = sum(at[junction]) - k if len(at[junction]) == 2 else -1
            if pieces:
                found.append((np.concatenate(pieces), junction == start))
    return found


def _check_strays(strays: list[np.ndarray], rings: list[np.ndarray], size: float) -> None:
    """To drop an outline that has a gap would leave its hole to pass for the section."""
    tips = np.array([line[[0, -1]] for line in strays]).reshape(-1, 2)
    distances, nearest = KDTree(tips).query(tips, min(3, len(tips)))
    gaps = []
    for tip, line in enumerate(line for line in strays for _ in range(2)):
        bends = np.abs(turns(line)).sum() > STRAY_TURN
        for distance, other in zip(distances[tip], nearest[tip], strict=True):
            apart = other // 2 != tip // 2
            if distance and (bends or not rings or (apart and distance < NEAR_MISS * size)):
                gaps.append((distance, tip, other))
    if gaps:
        _, one, other = min(gaps)
        raise InputError(
            f"The outline is open: it ends at {place(tips[one])}, and the nearest other end is at "
            f"{place(tips[other])}."
        )
