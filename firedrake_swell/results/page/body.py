"""The skin of a die and its jet, as patches of points for the page's viewer."""

import base64
from typing import Any

import numpy as np

from ...meshing.basis import apply_to_cells, lagrange, lobatto
from ..extrudate import SwellSolution

POINTS = 4  # along each side of a patch
SECTORS, CUT_AWAY = 12, 3  # of a body of revolution; a tube's is opened to show its bore
LONGEST = 8  # sizes of the die or of the jet's section: a jet is shown no further
PARTS = {
    "die": {"wall": "#a9adb3", "mandrel": "#8a8f96", "inlet": "#e3b778"},
    "jet": {"surface": "#5aa5dc", "inner_surface": "#3f86bd", "outlet": "#cfe6f7"},
}


def body_of(solution: SwellSolution) -> list[dict[str, Any]]:
    """Each boundary's `part`, its `colour`, and its `points` as 16-bit integers in base 64."""
    found = _of_profile(solution) if solution.profile else _of_plane(solution)
    points = np.concatenate([own.reshape(-1, 3) for own in found.values()])
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    scale = 32767 / np.linalg.norm(points - centre, axis=1).max()

    def packed(patches: np.ndarray) -> str:
        return base64.b64encode(
            np.round(scale * (patches - centre)).astype("<i2").tobytes()
        ).decode()

    return [
        {"part": part, "colour": colour, "side": POINTS, "points": packed(found[name])}
        for part, colours in PARTS.items()
        for name, colour in colours.items()
        if name in found
    ]


def _boundaries(solution: SwellSolution) -> dict[str, np.ndarray]:
    """The facets' nodes, of the boundaries that are shown."""
    facets, names = solution.fields.on_boundary(solution.nodes), solution.names
    shown = (name for colours in PARTS.values() for name in colours)
    return {name: facets[names[name]][0] for name in shown if names.get(name) in facets}


def _resampling(solution: SwellSolution) -> np.ndarray:
    return lagrange(lobatto(solution.nodes.degree + 1)[0], np.linspace(0, 1, POINTS))


def _of_profile(solution: SwellSolution) -> dict[str, np.ndarray]:
    matrix = _resampling(solution)
    return {name: apply_to_cells(matrix, own) for name, own in _boundaries(solution).items()}


def _of_plane(solution: SwellSolution) -> dict[str, np.ndarray]:
    """Each line is turned about the axis; or, for a slit, mirrored and given a width."""
    lines = {name: _resampling(solution) @ own for name, own in _boundaries(solution).items()}
    points = np.concatenate([own.reshape(-1, 2) for own in lines.values()])
    height = points[:, 1].max()
    end = LONGEST * max(-points[:, 0].min() / 2, 2 * height)
    lines = {name: own[own[..., 0].min(axis=1) < end] for name, own in lines.items()}
    steps, found = np.linspace(0, 1, POINTS), {}
    for name, own in lines.items():
        x, y = own[..., 0, None], own[..., 1, None]
        if solution.geometry == "round":
            sectors = range(CUT_AWAY * ("mandrel" in lines), SECTORS)
            angles = (2 * np.pi * (k + steps) / SECTORS for k in sectors)
            sheets = [(x, -y * np.cos(angle), y * np.sin(angle)) for angle in angles]
        else:
            sheets = [(x, 3 * height * (2 * steps - 1), side * y) for side in (-1, 1)]
            if name in ("wall", "surface"):
                sheets += [(x, 3 * height * side, y * (2 * steps - 1)) for side in (-1, 1)]
        found[name] = np.concatenate([np.stack(np.broadcast_arrays(*s), axis=-1) for s in sheets])
    return found
