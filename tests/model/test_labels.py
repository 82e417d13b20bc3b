"""Facets that carry more than one label."""

import firedrake as fd
import pytest
from support import BOTTOM, LEFT, RIGHT, TOP, nodal, on_one_and_two_ranks, rectangle

from firedrake_swell import (
    DevelopedInflow,
    FreeSurface,
    FreeSurfaceProblem,
    InputError,
    NoSlip,
    Outflow,
    Slip,
    Symmetry,
)

REST = {LEFT: DevelopedInflow(), RIGHT: Outflow("plug"), BOTTOM: Symmetry()}


def channel(label):
    """The first half of its top has `label` too."""
    mesh = rectangle([0, 1, 2], [0, 0.5, 1])
    x, y = fd.SpatialCoordinate(mesh)
    marker = fd.conditional(fd.And(y > 0.999, x < 1), 1, 0)
    trace = fd.FunctionSpace(mesh, "HDiv Trace", 0)
    return fd.RelabeledMesh(mesh, [fd.Function(trace).interpolate(marker)], [label])


@on_one_and_two_ranks
@pytest.mark.parametrize("conditions", [(NoSlip(), FreeSurface()), (Slip(0.1), Slip(0.1))])
def test_two_conditions_on_one_facet_are_refused_by_both_labels(conditions):
    boundaries = REST | dict(zip((TOP, 7), conditions, strict=True))
    with pytest.raises(InputError, match=r"\(0.5, 1\) has both the labels 4 and 7"):
        FreeSurfaceProblem(channel(7), boundaries, degree=3)


@on_one_and_two_ranks
def test_a_label_without_a_condition_takes_nothing_from_the_other():
    solution = FreeSurfaceProblem(channel(7), REST | {TOP: Slip(0)}, degree=3).solve()
    _, y, fields = nodal(solution)
    assert fields["u"] == pytest.approx(1.5 * (1 - y**2), abs=1e-10)
    assert solution.sample_boundary(TOP)["x"][[0, -1]] == pytest.approx([0, 2])
    assert solution.sample_boundary(7)["x"][[0, -1]] == pytest.approx([0, 1])


def test_a_label_that_is_only_partly_covered_needs_a_condition():
    with pytest.raises(InputError, match=r"No condition .* \[4\]"):
        FreeSurfaceProblem(channel(7), REST | {7: NoSlip()}, degree=3)
