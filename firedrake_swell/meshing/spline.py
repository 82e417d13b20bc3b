"""The cubic spline that gives a moving free surface a continuous normal and curvature."""

import numpy as np
from scipy.interpolate import CubicSpline

from .basis import gauss, lagrange, lobatto
from .nodes import Nodes


def slope_and_curvature(nodes: np.ndarray, at: np.ndarray) -> np.ndarray:
    """S' and S''/(1 + S'^2)^(3/2) at x = `at`, along a new last axis.

    S is the not-a-knot spline through `nodes`, which are rows of (x, y). The upward unit normal is
    (-S', 1)/sqrt(1 + S'^2). The curvature is signed: negative on a crest.
    """
    spline = CubicSpline(nodes[:, 0], nodes[:, 1], bc_type="not-a-knot")
    slope = spline(at, 1)
    return np.stack([slope, spline(at, 2) / (1 + slope**2) ** 1.5], axis=-1)


class SurfaceSpline:
    """Hands the spline to the forms, projected onto each surface facet's polynomials.

    Interpolating it at the nodes instead would undo the kinematic condition's upwinding, and
    leave waves on the surface that hardly decay.
    """

    def __init__(
        self, nodes: Nodes, labels: list[int], lines: list[np.ndarray], run: int = 0
    ) -> None:
        """Set up splines for surfaces that are graphs over the axis `run`."""
        self._nodes, self._axes = nodes, [run, 1 - run]
        count = nodes.degree + 1
        own, (fine, weights) = gauss(count), gauss(4 * nodes.degree)
        self._projection = lagrange(own[0], fine).T * weights / own[1][:, None]
        self._shape = (len(nodes.cells), count, count, 2)
        self._pieces = []
        for line in lines:
            for patch in (nodes.patches[label] for label in labels):
                on_line = np.isin(patch.nodes[:, 1], line)
                cells = patch.cells - nodes.first_cell
                on_line &= (cells >= 0) & (cells < len(nodes.cells))
                x = patch.points[on_line, :, run] @ lagrange(lobatto(count)[0], fine).T
                self._pieces.append((line, cells[on_line], patch.sides[on_line], x))
        # How a polynomial along each side spreads over its cell, fading to nothing opposite.
        t, along, back = own[0], np.eye(count), np.eye(count)[::-1]
        self._spread = np.array(
            [
                np.einsum("i,jn->ijn", 1 - t, back),
                np.einsum("i,jn->ijn", t, along),
                np.einsum("j,in->ijn", 1 - t, along),
                np.einsum("j,in->ijn", t, back),
            ]
        )

    def fit(self, points: np.ndarray) -> np.ndarray:
        """Slope and curvature as a discontinuous field, for nodes that lie at `points`."""
        values = np.zeros(self._shape)
        for line, cells, sides, x in self._pieces:
            knots = self._nodes.at(points, line)[:, self._axes]
            on_facets = self._projection @ slope_and_curvature(knots, x)
            np.add.at(values, cells, self._spread[sides] @ on_facets[:, None])
        return values
