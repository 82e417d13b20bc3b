"""The nodes of a taper, on straight lines from the land to the entry, such that no cell folds.

A cell's Jacobian is linear in the lines' starts and spans along x. So a linear programme finds the
least changes that keep it positive: to the lines inside, and only then to those on the wall.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array, hstack
from scipy.sparse.linalg import spsolve

from ...meshing.basis import differentiation, gauss, lagrange, lobatto
from ...meshing.prisms.section import SectionMesh

# These are judgements.
STEEP = math.radians(50)  # a wall that closes faster needs planes that bulge upstream
MARGIN = 0.15  # of the Jacobian that a plain taper has
ON_WALL = 100  # the cost of a change there, over that of one inside
SHARES = np.array([0.0, 0.33, 0.67, 1.0])  # of the way, at which the Jacobian is checked
MOST_ROUNDS = 12


class Lines(NamedTuple):
    """For each node of the section: how far upstream its line `starts`, and what that `spans`."""

    starts: np.ndarray
    spans: np.ndarray


def bulged(lines: Lines, exit: SectionMesh, entry: SectionMesh, angle: float, most: float) -> Lines:
    """The lines of a taper at this `angle`, with planes that halve its corners if it is steep.

    The planes have the shape of the torsion function, whose slope at the wall is one on average.
    They bulge by the `most` at most.
    """
    if angle <= STEEP:
        return lines
    weights, _, slopes = exit.rule
    stiffness = exit.assembled(np.einsum("cq,cqan,cqam->cnm", weights, slopes, slopes))
    inner, shape = ~np.isin(np.arange(len(exit.points)), exit.rim), np.zeros(len(exit.points))
    shape[inner] = spsolve(stiffness[inner][:, inner].tocsc(), exit.masses[inner])
    shape *= math.tan(angle / 2) / exit.half_gap
    growth = entry.half_gap / exit.half_gap
    shape *= min(most / (max(growth, 1) * shape.max()), 1)
    return Lines(lines.starts + shape, lines.spans + max(growth - 1, 0) * shape)


def unfolded(
    lines: Lines, exit: SectionMesh, entry: SectionMesh, changes: csr_array, span: float
) -> Lines | np.ndarray:
    """The nearest lines that fold no cell; or, if there are none, a cell that folds.

    The columns of `changes` are the shapes by node that may be added. `span` is the plain taper's.
    """
    areas, by_start, by_span = _jacobian(exit, entry)
    slack = by_start @ lines.starts + by_span @ lines.spans - MARGIN * span
    if slack.min() > 0 and areas.min() > 0:
        return lines
    worst = np.unravel_index((slack if areas.min() > 0 else areas.ravel()).argmin(), areas.shape)[1]
    if areas.min() <= 0:
        return exit.cells[worst]
    on_wall = abs(changes[exit.rim]).max(axis=0).toarray().ravel() > 1e-6
    inner, sizes = changes[:, ~on_wall], exit.masses @ changes + 1e-3 * exit.area / len(on_wall)
    matrix = csr_array(hstack([by_start @ inner, by_span @ changes]))
    costs = np.append(sizes[~on_wall], sizes * np.where(on_wall, ON_WALL, 1))
    watched, left, least = np.zeros(len(slack), dtype=bool), slack, 1e-3 * exit.half_gap
    for _ in range(MOST_ROUNDS):
        watched |= left < least
        found = linprog(costs / costs.mean(), -matrix[watched], slack[watched] - least)
        if not found.success:
            break
        if (left := slack + matrix @ found.x).min() > -MARGIN * span / 2:
            starts, spans = np.split(found.x, [inner.shape[1]])
            return Lines(lines.starts + inner @ starts, lines.spans + changes @ spans)
    return exit.cells[worst]


def _jacobian(exit: SectionMesh, entry: SectionMesh) -> tuple[np.ndarray, csr_array, csr_array]:
    """The section's Jacobian, as [share, cell, point], and matrices for the taper's over that."""
    count, cells = exit.degree + 1, exit.cells.reshape(len(exit.cells), -1)
    along = np.append(gauss(count - 1)[0], gauss(count + 1)[0][[0, -1]])
    values = lagrange(lobatto(count)[0], along)
    slopes = values @ differentiation(count)
    basis, first, second = np.kron(values, values), np.kron(slopes, values), np.kron(values, slopes)
    start, moves = (exit.points @ [1, 1j])[cells], ((entry.points - exit.points) @ [1, 1j])[cells]
    nodes, leaning = start + SHARES[:, None, None] * moves, moves @ basis.T
    one, other = nodes @ first.T, nodes @ second.T
    areas = (one.conj() * other).imag
    across = (leaning.conj() * other).imag[..., None] * first
    across += (one.conj() * leaning).imag[..., None] * second
    across /= -np.maximum(areas, 1e-30)[..., None]

    def by_node(entries: np.ndarray) -> csr_array:
        columns = np.broadcast_to(cells[:, None], entries.shape).ravel()
        parts = entries.ravel(), columns, cells.shape[1] * np.arange(areas.size + 1)
        return csr_array(parts, (areas.size, len(exit.points)))

    return areas, by_node(across), by_node(basis + SHARES[:, None, None, None] * across)
