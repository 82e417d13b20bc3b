"""Reading a die from a Gmsh file, in any unit, position and direction."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...errors import InputError, place
from ...meshing.msh import MshFile, read_msh
from ...meshing.quads import Edge, QuadMesh, undirected, unshared_edges
from ..graded import half_gap
from .annular_die import to_tube_die
from .boundary_roles import ALIASES, Rim, assign_roles
from .drawing import Drawing
from .solid_die import to_die

__all__ = ["ALIASES", "DrawnDie", "read_die", "read_drawn_die"]


class DrawnDie(NamedTuple):
    """A die's mesh, its exit's half-width in the file's unit, and `notes` on any guesses."""

    quads: QuadMesh
    scale: float
    notes: list[str]

    @property
    def half_gap(self) -> float:
        return half_gap(self.quads)


def read_die(path: str, boundaries: Mapping[str, Any] | None = None) -> tuple[QuadMesh, float]:
    """The mesh in units of the exit's half-width, and that half-width in the file's unit."""
    return read_drawn_die(path, boundaries)[:2]


def read_drawn_die(
    path: str, boundaries: Mapping[str, Any] | None = None, annular: bool = False
) -> DrawnDie:
    """Read a die. `boundaries` gives each role's physical groups, by name or number.

    A role that it leaves out is found by its own name or, among curves without names, by its
    number or from the shape. Those of an `annular` die are never guessed.
    """
    try:
        file = read_msh(Path(path))
        cells = _cells(file)
        checks.size(len(cells))
        rim, arcs = _rim(file, cells)
        names = file.names if rim.grouped else {}
        labels, notes = assign_roles(rim, names, dict(boundaries or {}), annular)
        if not labels.all():
            middle = file.points[rim.edges[labels.argmin()]].mean(axis=0)
            raise InputError(
                f"The boundary at {place(middle)} is not part of the inlet, wall, surface, outlet "
                "or axis. Add it to a Physical Curve, or put all liquid in a Physical Surface."
            )
        drawing = Drawing(file.points, cells, rim.edges, labels, rim.curves, arcs)
        quads, scale = (to_tube_die if annular else to_die)(drawing)
        checks.size(len(quads.cells))
        return DrawnDie(quads, scale, notes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _cells(file: MshFile) -> list[list[int]]:
    """The corners of each triangle and quadrilateral of the liquid."""
    cells = [element for element in file.elements if element.corners > 2]
    # SaveAll writes the surfaces that are in no group too.
    cells = [cell for cell in cells if cell.groups] or cells
    if not cells:
        raise InputError("The mesh has no cells. Put the liquid in a Physical Surface in Gmsh.")
    # Format 2.2 repeats a cell for each physical group that it is in.
    corners = (cell.nodes[: cell.corners] for cell in cells)
    return list({frozenset(cell): cell for cell in corners}.values())


def _rim(file: MshFile, cells: list[list[int]]) -> tuple[Rim, dict[Edge, np.ndarray]]:
    """The edges that belong to one cell only, and the nodes inside those of higher order."""
    groups: dict[Edge, set[int]] = {edge: set() for edge in unshared_edges(cells)}
    curves, arcs = {}, {}
    for _, (a, b, *inner), curve, tags in (e for e in file.elements if e.corners == 2):
        if undirected(a, b) in groups:
            groups[undirected(a, b)].update(tags)
            curves[undirected(a, b)] = curve
            if inner:
                arcs[a, b], arcs[b, a] = file.points[inner], file.points[inner[::-1]]
    grouped = any(groups.values())
    if not grouped:  # the numbers of the drawn curves then stand in for groups
        groups = {edge: {curves[edge]} if edge in curves else set() for edge in groups}
    numbers = np.array([curves.get(edge, 0) for edge in groups])
    rim = Rim(file.points, np.array(list(groups)), list(groups.values()), numbers, grouped)
    return rim, arcs
