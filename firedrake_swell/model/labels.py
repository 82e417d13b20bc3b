"""Giving each facet of the boundary one condition, by way of the mesh's labels."""

from collections.abc import Mapping

import numpy as np

from ..errors import InputError, place
from ..meshing.patch import Patch
from ..physics.boundaries import Condition, Inflow, NoSlip, Symmetry

Boundaries = Mapping[int | tuple[int, ...], Condition]


def by_label(boundaries: Boundaries, patches: dict[int, Patch]) -> dict[int, Condition]:
    """The condition of each label. One may lack its own if others cover all of its facets."""
    conditions = {}
    known = sorted(label for label in patches if label != -1)
    for key, condition in boundaries.items():
        if not isinstance(condition, Condition):
            raise InputError(f"Boundary {key} needs a condition, like NoSlip(), not {condition!r}.")
        for label in key if isinstance(key, tuple) else (key,):
            if label not in known:
                raise InputError(f"The mesh has no boundary {label!r}; its labels are {known}.")
            if label in conditions:
                raise InputError(f"Boundary {label} has two conditions.")
            conditions[int(label)] = condition
    if -1 in patches:
        raise InputError(f"The boundary has no label at {_middle(patches[-1].points[0])}.")
    conditions = dict(sorted(conditions.items()))
    owners: dict[int, int] = {}
    for label, condition in conditions.items():
        for facet, points in zip(_facets(patches[label]), patches[label].points, strict=True):
            other = owners.setdefault(facet, label)
            if other != label and not _may_overlap(conditions[other], condition, patches[label]):
                raise InputError(
                    f"The boundary at {_middle(points)} has both the labels {other} and "
                    f"{label}, and so two conditions. Label it once, or give one of them none."
                )
    if missing := [n for n in known if not owners.keys() >= set(_facets(patches[n]))]:
        raise InputError(f"No condition is given for the boundary labels {missing}.")
    return conditions


def _middle(points: np.ndarray) -> str:
    return place(points.reshape(-1, points.shape[-1]).mean(axis=0), points.shape[-1])


def _facets(patch: Patch) -> list[int]:
    return np.asarray(2 * patch.dimension * patch.cells + patch.sides).tolist()


def _may_overlap(first: Condition, second: Condition, patch: Patch) -> bool:
    """Whether two conditions may share facets. A boundary integral would count twice."""
    if isinstance(first, Inflow):
        return first is second
    flat_mirror = type(first) is Symmetry and patch.normal_axis is not None
    return type(first) is type(second) and (type(first) is NoSlip or flat_mirror)
