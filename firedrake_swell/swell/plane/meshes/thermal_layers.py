"""Cells for the thermal boundary layers, beyond those that the flow needs."""

import math
from typing import NamedTuple

from ....die.boundaries import INLET, OUTLET, SURFACE, WALL, WALLS
from ....die.graded import BLOCK, half_gap, with_surface_layers
from ....meshing.quads import Edge, QuadMesh
from ...case import Case

# These are judgements, which only start the refinement. benchmarks/process.py checks the outcome.
# The top row of cells is this thick, in layers of Pe^(-1/2), as each is this share of the last.
ROW_IN_LAYERS, ROW_SHARE, ROW_TAPER = 4.0, 0.25, 0.1
MOST_ROWS = 6
COLUMN_SHARE = 0.35  # of the last, towards the inlet
LONGEST_SHARE = 0.15  # of the wall, for one cell
# The cell in which the temperature jumps from the melt's to the wall's, halved for each row.
INLET_CORNER = 0.01
# No heat is conducted through the outlet, which makes a layer 1/Pe thick there. The last cells are
# this many layers long, unless so thin a layer holds too little heat to matter.
OUTLET_IN_LAYERS, THINNEST_OUTLET = 8.0, 0.02


class ThermalCells(NamedTuple):
    """The number of thin `rows` under the wall and the surface, and the `outlet` cell's length.

    The temperature `develops` from the inlet if the wall or friction heats the liquid, and `jumps`
    at the inlet's corner if the wall is hotter or colder than the melt.
    """

    rows: int = 0
    develops: bool = False
    jumps: bool = False
    outlet: float = math.inf

    @staticmethod
    def for_case(case: Case) -> "ThermalCells":
        if (heat := case.heat) is None:
            return ThermalCells()
        peclet = max(heat.peclet * case.mean_speed, 1)
        layers = BLOCK * (peclet * case.die.half_gap) ** 0.5
        rows = math.ceil(math.log(max(layers / ROW_IN_LAYERS, 1), 1 / ROW_SHARE))
        jumps = not heat.insulated and heat.wall_temperature != 0
        # Sizes come in powers of four, so that a sweep seldom needs a new mesh.
        outlet = 4.0 ** math.floor(math.log(OUTLET_IN_LAYERS / peclet, 4) + 0.5)
        outlet = outlet if outlet > THINNEST_OUTLET and heat.biot else math.inf
        return ThermalCells(min(rows, MOST_ROWS), jumps or heat.brinkman > 0, jumps, outlet)

    def added_to(self, quads: QuadMesh, rows_it_has: int = 0) -> QuadMesh:
        corners = [(at, wall) for wall in WALLS for at in meeting(quads, INLET, wall)]
        for corner, wall in corners if self.develops else ():
            quads = _shortened(quads, corner, wall, 2 * _facet(quads, corner, INLET)[1])
        for corner, _ in corners if self.jumps else ():
            quads = _evened(quads).graded(corner, INLET_CORNER * half_gap(quads) / 2**self.rows)
        for tip in meeting(quads, OUTLET, SURFACE):
            quads = _shortened(quads, tip, SURFACE, 2 * self.outlet)
        return with_surface_layers(quads, self.rows - rows_it_has, ROW_SHARE, ROW_TAPER)


def meeting(quads: QuadMesh, first: int, second: int) -> list[int]:
    """The vertices that two boundaries share."""
    ends = [
        {v for e, own in quads.boundary.items() if own == n for v in e} for n in (first, second)
    ]
    return sorted(ends[0] & ends[1])


def _shortened(quads: QuadMesh, vertex: int, label: int, longest: float) -> QuadMesh:
    """The mesh with columns of cells that shrink along a boundary, towards its end."""
    while (facet := _facet(quads, vertex, label))[1] > longest:
        quads = quads.with_layer(facet[0], COLUMN_SHARE)
    return quads


def _evened(quads: QuadMesh) -> QuadMesh:
    """The mesh without long cells in the middle of the die, where the temperature develops."""
    while True:
        wall = {
            e: math.dist(*quads.points[list(e)]) for e, n in quads.boundary.items() if n == WALL
        }
        longest = max(wall, key=lambda edge: wall[edge])
        if wall[longest] <= max(LONGEST_SHARE * sum(wall.values()), 4):
            return quads
        quads = quads.with_layer(longest, 0.5)


def _facet(quads: QuadMesh, vertex: int, label: int) -> tuple[Edge, float]:
    """The facet that starts from the end of a boundary, and its length."""
    edge = next(e for e, own in quads.boundary.items() if own == label and vertex in e)
    return (vertex, sum(edge) - vertex), math.dist(*quads.points[list(edge)])
