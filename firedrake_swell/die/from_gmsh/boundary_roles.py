"""Which curve of a drawing is the inlet, the wall, the surface, the outlet or the axis."""

import re
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...errors import InputError, place
from ..boundaries import AXIS, BOUNDARIES, TUBE_BOUNDARIES
from .layouts import Layout, layouts

# Physical names that need no explaining, after lower-casing and dropping all but the letters.
ALIASES = {
    "inlet": ("inlet", "inflow", "in", "entry", "entrance"),
    "wall": ("wall", "walls", "die", "diewall", "noslip"),
    "surface": ("surface", "freesurface", "free", "interface"),
    "outlet": ("outlet", "outflow", "out"),
    "axis": ("axis", "symmetry", "sym", "centreline", "centerline", "symmetryaxis"),
}
TUBE_ALIASES = ALIASES | {
    "wall": (*ALIASES["wall"], "outerwall", "wallouter", "bushing"),
    "surface": (
        *ALIASES["surface"],
        "surfaces",
        "outersurface",
        "surfaceouter",
        "outerfreesurface",
    ),
    "mandrel": ("mandrel", "mandrelwall", "innerwall", "wallinner", "pin"),
    "inner_surface": ("innersurface", "surfaceinner", "innerfreesurface", "lumen"),
}
SIDES = "top|bottom|upper|lower|left|right"  # as in wall_top, of a whole section
ROLES = {label: role for role, label in BOUNDARIES.items()}


class Rim(NamedTuple):
    """The boundary's edges, each with its groups and its drawn curve.

    Unless the file is `grouped`, an edge's only group is the number of its curve.
    """

    points: np.ndarray
    edges: np.ndarray
    groups: list[set[int]]
    curves: np.ndarray
    grouped: bool


def assign_roles(
    rim: Rim, names: dict[str, int], given: dict[str, Any], annular: bool = False
) -> tuple[np.ndarray, list[str]]:
    """Our label for each edge, or zero, and notes on what had to be guessed."""
    for role in given:
        checks.choice("A boundary's role", role, TUBE_BOUNDARIES)
    roles, aliases = (TUBE_BOUNDARIES, TUBE_ALIASES) if annular else (BOUNDARIES, ALIASES)
    tags = set().union(*rim.groups)
    unnamed = tags - set(names.values())
    listed = ", ".join([*names, *map(str, sorted(unnamed))]) or "none"
    stated: dict[int, list[int]] = {}
    for role, label in roles.items():
        groups = given.get(role)
        if groups is None:
            groups = [
                name for name in names if _bare(name) in aliases[role] and names[name] in tags
            ]
        groups = list(groups) if isinstance(groups, list | tuple) else [groups]
        found = [names.get(str(g), int(g) if str(g).isdecimal() else 0) for g in groups]
        if role in given and not (found and tags.issuperset(found)):
            raise _missing(f" {groups} for the {role}", role, listed)
        if found:
            stated[label] = found
    labels = _labels(rim, stated)
    if annular:
        for label in sorted(ROLES.keys() - stated.keys() - {AXIS}):
            raise _missing(f" for the {ROLES[label]}", ROLES[label], listed)
        return labels, []
    spare = unnamed.difference(*stated.values())
    without_role = [
        own for own, label in zip(rim.groups, labels, strict=True) if not (label or own & spare)
    ]
    _refuse_a_tube([n for n in names if any(names[n] in own for own in without_role)], given)
    numbered = {label: [label] for label in ROLES if label not in stated and label in spare}
    if len(stated) < len(ROLES) and spare:
        possible = _possible_layouts(rim, labels, spare)
        if possible:
            return _choose(rim, possible, numbered if rim.grouped else {})
    stated |= numbered if rim.grouped else {}
    for label in ROLES.keys() - stated.keys() - {AXIS}:  # a whole section has no axis
        raise _missing(f" for the {ROLES[label]}", ROLES[label], listed)
    return _labels(rim, stated), []


def _refuse_a_tube(unused: list[str], given: dict[str, Any]) -> None:
    for role in TUBE_BOUNDARIES.keys() - BOUNDARIES.keys():
        if role in given or any(_bare(name) in TUBE_ALIASES[role] for name in unused):
            raise InputError(
                "It has a mandrel or an inner surface, as a tube's die does. Set the geometry to "
                '"annular".'
            )


def _bare(name: str) -> str:
    return re.sub(f"^({SIDES})|({SIDES})$", "", re.sub("[^a-z]", "", name.lower()))


def _missing(sought: str, role: str, listed: str) -> InputError:
    return InputError(
        f'There is no physical curve{sought}; the file has: {listed}. Name one "{role}" in Gmsh, '
        f"or say which it is, as in --boundaries {role}=NAME."
    )


def _labels(rim: Rim, groups_by_label: dict[int, list[int]]) -> np.ndarray:
    labels = np.zeros(len(rim.edges), dtype=int)
    for index, groups in enumerate(rim.groups):
        found = [label for label, tags in groups_by_label.items() if groups.intersection(tags)]
        if len(found) > 1:
            first, second = (list(TUBE_BOUNDARIES)[label - 1] for label in found[:2])
            raise InputError(
                f"The boundary at {place(rim.points[rim.edges[index]].mean(axis=0))} has two "
                f"roles, {first} and {second}. Take it out of one group."
            )
        labels[index] = sum(found)
    return labels


def _possible_layouts(rim: Rim, stated: np.ndarray, spare: set[int]) -> list[Layout]:
    """The layouts that fit the shape and the stated roles, guessing only `spare` groups."""
    if not all(label or groups & spare for label, groups in zip(stated, rim.groups, strict=True)):
        return []
    keys = [tuple(sorted(groups)) for groups in rim.groups]
    pieces = np.array([sorted(set(keys)).index(key) for key in keys])
    return [
        layout
        for layout in layouts(rim.points, rim.edges, pieces)
        if ((stated == 0) | (stated == layout.labels)).all()
    ]


def _choose(
    rim: Rim, possible: list[Layout], numbered: dict[int, list[int]]
) -> tuple[np.ndarray, list[str]]:
    def groups_of(layout: Layout) -> dict[int, set[int]]:
        by_label = {
            label: set().union(*(rim.groups[k] for k in np.flatnonzero(layout.labels == label)))
            for label in np.unique(layout.labels).tolist()
        }
        return {
            label: own.difference(*(other for other in by_label.values() if other is not own))
            or own
            for label, own in by_label.items()
        }

    def flag(layout: Layout) -> str:
        pairs = groups_of(layout).items()
        return "--boundaries " + ",".join(
            f"{ROLES[label]}={'+'.join(map(str, sorted(tags)))}" for label, tags in pairs
        )

    def has_our_numbers(layout: Layout) -> bool:
        return bool(numbered) and all(tag in groups_of(layout).get(tag, ()) for tag in numbered)

    chosen = possible
    for is_likelier in (
        has_our_numbers,
        lambda layout: layout.on_coordinate_axis,
        lambda layout: layout.direction[0] > 0.99,
    ):
        chosen = [layout for layout in chosen if is_likelier(layout)] or chosen
    if len(chosen) > 1:
        raise InputError(
            "The curves have no names, and the shape can be read in more than one way. Name them "
            f"in Gmsh, or choose between {' and '.join(map(flag, chosen[:4]))}."
        )
    (layout,) = chosen
    forward = [other for other in possible if other.direction[0] > 0.99]
    if has_our_numbers(layout) and (layout.direction[0] > 0.99 or not forward):
        return layout.labels, []
    source = "their numbers" if has_our_numbers(layout) else "the shape"
    inlet = rim.points[rim.edges[layout.labels == BOUNDARIES["inlet"]]].mean(axis=(0, 1))
    return layout.labels, [
        f"The mesh's curves have no names, so their roles were told from {source}, with the inlet "
        f"at {place(inlet)}: {flag(layout)}. Give that flag, or another, to settle it."
    ]
