"""A die as it was drawn: in any unit, position and direction, and not yet checked."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...meshing.quads import Edge


class Drawing(NamedTuple):
    """A drawn mesh of convex polygons, with its labelled boundary edges.

    Each of `edges` has one of our `labels`, and the number of the drawn curve it lies on. `arcs`
    has the evenly spaced points inside edges of higher order, under both their directions.
    """

    points: np.ndarray
    cells: list[list[int]]
    edges: np.ndarray
    labels: np.ndarray
    curves: np.ndarray
    arcs: Mapping[Edge, np.ndarray] = {}
