"""Polynomials on the unit interval, of which every cell's basis is a tensor product.

Values on cells are laid out as [cell, i, j, component], and on hexahedra as [cell, i, j, k,
component].
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial import legendre


@cache
def gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss points and weights. Discontinuous fields have their nodes at these points."""
    points, weights = legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


@cache
def lobatto(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Lobatto points and weights. Continuous fields have their nodes at these points."""
    highest = legendre.Legendre.basis(count - 1)
    points = np.concatenate([[-1], np.sort(highest.deriv().roots().real), [1]])
    points = (points - points[::-1]) / 2
    return (points + 1) / 2, 1 / (count * (count - 1) * highest(points) ** 2)


def modes(count: int, points: np.ndarray) -> np.ndarray:
    """The first `count` Legendre polynomials at `points`, along a new last axis."""
    return legendre.legvander(2 * np.asarray(points) - 1, count - 1)


def lagrange(nodes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The matrix that takes values at `nodes` to values at `points`."""
    return modes(len(nodes), points) @ np.linalg.inv(modes(len(nodes), nodes))


@cache
def differentiation(count: int) -> np.ndarray:
    """The matrix that takes values at the Gauss-Lobatto points to derivatives there."""
    nodes = lobatto(count)[0]
    slopes = 2 * legendre.legder(np.linalg.inv(modes(count, nodes)))
    return modes(count - 1, nodes) @ slopes


def along_axis(matrix: np.ndarray, values: np.ndarray, axis: int) -> np.ndarray:
    """Apply a one-dimensional operator along i, j or k: `axis` 0, 1 or 2."""
    before, after = values.shape[: axis + 1], values.shape[axis + 2 :]
    rows = values.reshape(math.prod(before), matrix.shape[1], math.prod(after))
    return (matrix @ rows).reshape(*before, len(matrix), *after)


def apply_to_cells(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Apply a one-dimensional operator along every axis of the cells."""
    for axis in range(values.ndim - 2):
        values = along_axis(matrix, values, axis)
    return values


def reference_gradient(values: np.ndarray) -> tuple[np.ndarray, ...]:
    """The derivatives along each axis of the cells, at the same nodes."""
    matrix = differentiation(values.shape[1])
    return tuple(along_axis(matrix, values, axis) for axis in range(values.ndim - 2))


def corners(values: np.ndarray, dimension: int) -> np.ndarray:
    """A view of the values at the cells' corners."""
    return values[:, *[slice(None, None, values.shape[1] - 1)] * dimension]


def from_first_corner(values: np.ndarray) -> np.ndarray:
    """Values relative to each cell's first corner, so that tiny cells keep their digits."""
    return values - values[:, *[slice(1)] * (values.ndim - 2)]


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The cross product of plane vectors that lie along the last axis."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def normal_to(tangents: Sequence[np.ndarray]) -> np.ndarray:
    """The unnormalised normal: right of a curve's tangent, or the cross product of a face's two."""
    if len(tangents) == 1:
        return tangents[0][..., ::-1] * [1, -1]
    return np.cross(tangents[0], tangents[1])


def volume_element(tangents: Sequence[np.ndarray]) -> np.ndarray:
    """The signed area or volume that a cell's `tangents` span."""
    if len(tangents) == 2:
        return cross(*tangents)
    return (tangents[0] * normal_to(tangents[1:])).sum(axis=-1)


def jacobians(points: np.ndarray) -> np.ndarray:
    """The signed area or volume element at every node of the cells."""
    return volume_element(reference_gradient(points))


def dual_basis(tangents: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The gradients in space of a cell's own coordinates."""
    volume = volume_element(tangents)[..., None]
    others = ([*tangents[:axis], *tangents[axis + 1 :]] for axis in range(len(tangents)))
    return [normal_to(rest) / ((-1) ** axis * volume) for axis, rest in enumerate(others)]


def physical_gradient(
    tangents: Sequence[np.ndarray], slopes: Sequence[np.ndarray]
) -> tuple[np.ndarray, ...]:
    """A field's derivatives along x, y and z, from the reference gradients of points and field."""
    pairs = list(zip(dual_basis(tangents), slopes, strict=True))
    terms = ([dual[..., a, None] * slope for dual, slope in pairs] for a in range(len(pairs)))
    return tuple(sum(rest, first) for first, *rest in terms)


def side_values(values: np.ndarray, dimension: int = 2) -> np.ndarray:
    """The values on the cells' sides, as [cell, side, node, ...]; a face has two axes of nodes.

    The sides come in Firedrake's order, and `normal_to` their tangents points outwards.
    """
    sides = [
        values.take(-end, axis + 1)[:, :: 1 if (axis + end) % 2 else -1]
        for axis in range(dimension)
        for end in (0, 1)
    ]
    return np.stack(sides, axis=1)
