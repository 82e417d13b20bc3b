"""Polynomials on the unit interval, of which every cell's basis is a tensor product."""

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


def apply_to_cells(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Apply a one-dimensional operator along both axes of `values[cell, i, j, component]`."""
    return np.einsum("bj,cajk->cabk", matrix, np.einsum("ai,cijk->cajk", matrix, values))


def reference_gradient(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Derivatives of `values[cell, i, j, component]` along i and along j, at the same nodes."""
    cells, count = values.shape[:2]
    matrix = differentiation(count)
    along_i = matrix @ values.reshape(cells, count, count * values.shape[3])
    return along_i.reshape(values.shape), matrix @ values


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The cross product of plane vectors that lie along the last axis."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def jacobians(points: np.ndarray) -> np.ndarray:
    """The signed area element at every node of the cells `points[cell, i, j, xy]`."""
    return cross(*reference_gradient(points))


def physical_gradient(
    tangents: Sequence[np.ndarray], slopes: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """A field's derivatives along x and y, from the reference gradients of the points and of it."""
    (along_i, along_j), (d_i, d_j) = tangents, slopes
    area = cross(along_i, along_j)[..., None]
    d_x = (d_i * along_j[..., 1:] - d_j * along_i[..., 1:]) / area
    d_y = (d_j * along_i[..., :1] - d_i * along_j[..., :1]) / area
    return d_x, d_y
