"""Distances between sets of points."""

import firedrake as fd
import numpy as np
import pytest

from firedrake_swell.meshing.nearest import distance_to_nearest


@pytest.mark.parametrize("dimension", [2, 3])
def test_nearest_points_are_found_when_most_lie_in_a_plane_through_the_origin(dimension):
    # Loading a kernel switches subnormal numbers off, as in any run.
    fd.assemble(1 * fd.dx(fd.UnitSquareMesh(1, 1, quadrilateral=True)))
    random = np.random.default_rng(0)
    points, targets = random.random((2, 200, dimension))
    targets[:, 0] *= 10 * (np.arange(200) < 20)
    every_pair = np.linalg.norm(points[:, None] - targets, axis=-1)
    assert distance_to_nearest(points, targets) == pytest.approx(every_pair.min(axis=1))
