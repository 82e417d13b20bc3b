"""A row of blocks along all walls, by pillowing: the other blocks shrink to make room for it.

Layers that are cut from this row have an even depth, and leave no slivers where a block touches a
wall with one vertex. An elastic liquid's band of stretched polymer lies within it.
"""

import numpy as np

from ...meshing.basis import differentiation, lobatto
from ...meshing.prisms.elastic_motion import followed
from ...meshing.prisms.section import WALL, SectionMesh
from ...meshing.prisms.smoothing import smoothed
from .blocks import DEGREE, Blocks
from .polygons import edges_of

THICKEST = 1.5  # half-gaps: the row is no deeper along a part that is thicker still
OPPOSITE = 0.97  # the cosine within which a wall counts as the opposite one
MOST_OF_ROOM = 0.7  # of the radius of the circle that fits, beside a corner or a fillet
LONGEST_MITRE = 3  # depths
SHARES_TRIED = 1, 0.6, 0.3
KEPT_SQUARENESS = 0.2  # of a block's own


def with_inset(blocks: Blocks, share: float, gap: float) -> Blocks | None:
    """The blocks with a row of that `share` of the local half-thickness, or None if that folds."""
    mesh = SectionMesh.of(blocks.quads, blocks.kinds, blocks.places)
    offsets, wall = _offsets(mesh, share, gap), mesh.points[mesh.walls]
    for own in SHARES_TRIED:
        inner = smoothed(followed(mesh, (mesh.points + own * offsets)[mesh.rim], 3))
        across = lobatto(DEGREE + 1)[0][:, None] * (inner.points[mesh.walls] - wall)[:, :, None]
        found = _joined(blocks, inner.points[mesh.cells], wall[:, :, None] + across)
        squareness = SectionMesh.of(found.quads, found.kinds, found.places).squareness()
        least = np.append(KEPT_SQUARENESS * mesh.squareness(), np.zeros(len(wall)))
        if (squareness > least).all():
            return found
    return None


def _offsets(mesh: SectionMesh, share: float, gap: float) -> np.ndarray:
    """By node of the walls, the inward normal times the row's depth, with mitred corners."""
    places, ends = mesh.points[mesh.walls] @ [1, 1j], mesh.walls[:, [0, -1]]
    normals = 1j * places @ differentiation(DEGREE + 1).T
    normals /= np.abs(normals)
    middle = slice(DEGREE // 2, DEGREE // 2 + 2)
    across, room = (
        _inscribed(mesh, places[:, middle], normals[:, middle], cosine).mean(axis=1)
        for cosine in (OPPOSITE, 1e-3)
    )
    depths = np.minimum(share * np.minimum(across, THICKEST * gap), MOST_OF_ROOM * room)
    at_vertices, sums = np.full(len(mesh.points), np.inf), np.zeros(len(mesh.points), complex)
    np.minimum.at(at_vertices, ends, depths[:, None])
    np.add.at(sums, ends, normals[:, [0, -1]])
    free = ~mesh.on_mirror
    mean = sums / np.maximum(np.bincount(ends.ravel(), minlength=len(sums)), 1)
    mean = (mean.real * free[:, 0] + 1j * mean.imag * free[:, 1])[ends]
    mitres = mean / np.abs(mean) * np.minimum(1 / np.abs(mean), LONGEST_MITRE)
    blend = np.array([1 - (along := lobatto(DEGREE + 1)[0]), along])
    moves = (at_vertices[ends] @ blend) * normals
    moves += (at_vertices[ends] * (mitres - normals[:, [0, -1]])) @ blend
    offsets = np.zeros_like(mesh.points)
    offsets[mesh.walls] = np.stack([moves.real, moves.imag], axis=-1)
    return offsets * free


def _inscribed(
    mesh: SectionMesh, places: np.ndarray, normals: np.ndarray, cosine: float
) -> np.ndarray:
    """The radius of the largest circle that touches at each of `places`, within the whole section.

    Only those parts of the rim count whose direction has at least this `cosine` with the normal.
    """
    whole = mesh.whole()[0]
    chords = whole.points[whole.rim] @ [1, 1j] - places[..., None]
    ahead = (chords * normals.conj()[..., None]).real
    facing = ahead > cosine * np.abs(chords) + 1e-12
    radii = np.abs(chords) ** 2 / (2 * np.where(facing, ahead, 1))
    return np.min(radii, axis=-1, where=facing, initial=np.inf)


def _joined(blocks: Blocks, inner: np.ndarray, row: np.ndarray) -> Blocks:
    """The blocks at the places `inner`, with those of the `row`. The rim keeps its numbers."""
    edges = [edge for quad in blocks.quads.tolist() for edge in edges_of(quad)]
    walls = [edge for edge in edges if blocks.kinds.get(edge) == WALL]
    on_wall, count = np.unique(walls), int(blocks.quads.max()) + 1
    moved = np.arange(count)
    moved[on_wall] = count + np.arange(len(on_wall))
    new, kinds = moved.tolist(), dict.fromkeys(walls, WALL)
    for (a, b), kind in blocks.kinds.items():
        if kind != WALL:
            pieces = (a, new[a]), (new[a], new[b]), (new[b], b)
            kinds |= {piece: kind for piece in pieces if piece[0] != piece[1]}
    quads = np.vstack([moved[blocks.quads], [[a, b, new[b], new[a]] for a, b in walls]])
    return Blocks(quads, np.concatenate([inner, row]), kinds, blocks.corners)
