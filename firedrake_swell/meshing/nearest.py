"""Distances between sets of points, by a k-d tree."""

import numpy as np
from numpy.typing import ArrayLike


def distance_to_nearest(points: ArrayLike, targets: ArrayLike) -> np.ndarray:
    """The distance from each of `points` to the nearest of `targets`."""
    from scipy.spatial import KDTree  # it is slow to import

    # Firedrake's kernels switch subnormal numbers off. A balanced tree needs one to split a box
    # whose points mostly lie at zero, and crashes without it. Splits at the midpoint need none.
    return np.asarray(KDTree(targets, balanced_tree=False).query(points)[0])
