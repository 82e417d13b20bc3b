"""Thickening a section's walls, by a least-squares offset that keeps each side and gap open."""

import numpy as np
import shapely
from scipy.sparse import csr_array, diags_array, eye_array, hstack
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from ...errors import InputError, place
from ..loops import crossing
from ..section import Section
from ..strips import Edge
from ..walls import nearest_walls, walls_of
from .rim_field import RimField, as_rows, below_with_slopes, following, half_gap_of, sampled_rings

# These are judgements.
OF_GAP = 0.3  # each face of a gap may take so much of it
CLOSEST = 0.2  # the share of their distance that any two points keep
FACING = -0.5  # the cosine between the normals of two faces, below which they bound a gap
NOTCH = 4.0  # half-gaps of rim: faces that are nearer along it move together, and leave no waist
SLOPE = 0.4  # by which the offset may change along the rim
LONGEST_MITRE = 1.6  # offsets
SHORTEST_SIDE, MOST_TURN = 0.3, np.radians(40)  # what may become of a side
STRETCHING, TURNING = 0.05, 0.5  # the lengths, in offsets, over which each is evened out
LEANING = 0.12  # the weight of a move along the rim, which would lengthen the taper
MOST_TRIES = 60
STEPS = 6  # of a flow, for each half-gap of the offset


def thickened_by_factor(section: Section, factor: float) -> RimField:
    """The rim's moves that make each wall `factor` times as thick, as far as the gaps allow."""
    rings, walls = sampled_rings(section), walls_of(section)
    points = np.concatenate(rings)
    owner = nearest_walls(walls, as_rows((points + points[following(rings)]) / 2))
    thicknesses = np.array([wall.thickness for wall in walls])
    return _offset(section, rings, (factor - 1) / 2 * thicknesses[owner])


def thickened_by_depth(section: Section, depth: float) -> RimField:
    """The moves that add this `depth` to each face, likewise."""
    rings = sampled_rings(section)
    return _offset(section, rings, np.full(sum(map(len, rings)), depth))


def _offset(section: Section, rings: list[np.ndarray], wanted: np.ndarray) -> RimField:
    """The moves for an offset that is `wanted` at each side.

    A side that would fold, as in a small fillet, is stiffened until it moves with its neighbours.
    """
    points, after = np.concatenate(rings), following(rings)
    steps = points[after] - points
    depths = np.minimum(wanted, OF_GAP * _gaps(rings, steps, NOTCH * half_gap_of(section)))
    mitre = LONGEST_MITRE * wanted * np.cos(np.angle(steps[after] / steps) / 2)
    depths = np.minimum(depths, np.minimum(mitre, mitre[np.argsort(after)]))
    stiffness, longest = np.zeros(len(points)), 1 + 3 * wanted.max() / half_gap_of(section)
    where, rises = as_rows(points[0]), SLOPE * (np.abs(steps) + np.abs(steps[after])) / 2
    for _ in range(MOST_TRIES):
        depths = below_with_slopes(rings, depths, rises, rises)
        moves = RimField(rings, _fitted(after, steps, depths, stiffness))
        strain = 1 + (moves.values[after] - moves.values) / steps
        spoilt = (np.abs(np.angle(strain)) > MOST_TURN) | (np.abs(strain) < SHORTEST_SIDE)
        spoilt |= np.abs(strain) > longest
        if spoilt.any():
            stiffness[spoilt] = np.maximum(2.5 * stiffness[spoilt], 2 * STRETCHING**2)
            where = as_rows(points[spoilt.argmax()])
            continue
        outer, *holes = (as_rows(r + m) for r, m in zip(rings, moves.by_ring(), strict=True))
        if len(closing := _closing(points, moves.values)):
            depths[closing], where = 0.85 * depths[closing], as_rows(points[closing[0]])
        elif (polygon := shapely.Polygon(outer, holes)).is_valid:
            return moves
        else:
            where = np.array(crossing(polygon))
            depths[np.abs(points + moves.values - where @ [1, 1j]) < depths.max()] *= 0.6
    moves = RimField(rings, _advected(points, after, wanted, half_gap_of(section)))
    outer, *holes = (as_rows(r + m) for r, m in zip(rings, moves.by_ring(), strict=True))
    if shapely.Polygon(outer, holes).is_valid:
        return moves
    raise InputError(
        f"The walls cannot be thickened near {place(where)}. Draw the entry, as --entry-section."
    )


def _advected(points: np.ndarray, after: np.ndarray, depths: np.ndarray, gap: float) -> np.ndarray:
    """The moves in a flow down the gradient of the blurred section, for when a notch is too narrow.

    That flow is smooth, so nothing crosses. It rounds the corners, and carries a notch along.
    """
    now, count = points, max(int(STEPS * depths.max() / gap), STEPS)
    for _ in range(count):
        sides, tree = now[after] - now, KDTree(as_rows((now + now[after]) / 2))
        near = KDTree(as_rows(now)).sparse_distance_matrix(tree, 4 * gap, output_type="ndarray")
        weights = np.exp(-((near["v"] / gap) ** 2) / 2) / (gap * np.sqrt(2 * np.pi))
        blur = csr_array((weights, (near["i"], near["j"])), (len(now),) * 2)
        now = now + blur @ (-1j * sides * depths) / count
    return now - points


def _gaps(rings: list[np.ndarray], steps: np.ndarray, notch: float) -> np.ndarray:
    """The width of the steel from each side to one that faces it, a `notch` away along the rim."""
    steel, outward = Edge([as_rows(ring[::-1]) for ring in rings]), -1j * steps / np.abs(steps)
    ring, distance, reach = steel.hit(np.concatenate(rings) + steps / 2, outward)
    theirs = steel.normal(ring, distance, 1e-6 * steel.lengths.max())
    sides = RimField(rings, np.abs(steps)).by_ring()
    ours = np.concatenate([own[:-1].sum() - np.cumsum(own) + own / 2 for own in sides])
    around = steel.lengths[ring]
    apart = np.abs((distance - ours + around / 2) % around - around / 2)
    is_near = apart < np.minimum(notch, around / 4)  # a small hole is no notch
    is_near &= ring == np.repeat(np.arange(len(rings)), list(map(len, rings)))
    return np.where((reach > 0) & ((theirs / outward).real < FACING) & ~is_near, reach, np.inf)


def _closing(points: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """The points that come too near to others, as two tips that no normal joins may."""
    moved = points + moves
    one, other = (
        KDTree(as_rows(moved)).query_pairs(np.abs(moves).max() / 2, output_type="ndarray").T
    )
    near = np.abs(moved[one] - moved[other]) < CLOSEST * np.abs(points[one] - points[other])
    return np.union1d(one[near], other[near])


def _fitted(
    after: np.ndarray, steps: np.ndarray, depths: np.ndarray, stiffness: np.ndarray
) -> np.ndarray:
    """The moves that offset both ends of each side by its depth, and strain the sides least."""
    lengths, count = np.abs(steps), len(steps)
    starts = eye_array(count, format="csr")
    ends, along = starts[after], steps / lengths

    def component(matrix: csr_array, way: np.ndarray) -> csr_array:
        return hstack([diags_array(way.real) @ matrix, diags_array(way.imag) @ matrix], "csr")

    scale, outward = depths.max() ** 2 / lengths, -1j * along
    terms = [
        (component(starts, outward), lengths / 2, depths),
        (component(ends, outward), lengths / 2, depths),
        (component(starts + ends, along) / 2, LEANING**2 * lengths, 0 * depths),
        (component(ends - starts, along), scale * (STRETCHING**2 + stiffness), 0 * depths),
        (component(ends - starts, outward), scale * (TURNING**2 + stiffness), 0 * depths),
    ]
    matrix = sum(rows.T @ diags_array(weights) @ rows for rows, weights, _ in terms)
    found = spsolve(csr_array(matrix), sum(rows.T @ (w * aim) for rows, w, aim in terms))
    return found[:count] + 1j * found[count:]
