"""A profile's error estimate: Richardson's argument from two meshes, and what both leave out."""

from typing import NamedTuple

import numpy as np
from shapely import Polygon

from .elastic.damping import damping_errors
from .measures import ConvergedJet

# For a compact mesh, set on the first sample of benchmarks/profiles.py. LIP is for each half-gap of
# the lip's size at degree 3, and covers the cases in which two errors cancel in the change.
CHANGE, RIPPLE, LIP = 2.0, 0.2, 0.08
HOLLOW = 4  # as a tube with a bore of half its size needs
ALONE = 1.5  # times the lip's term, on a first mesh, which has no change to go by
# For a lean mesh, set on the sections and on seeds below 100 of benchmarks/thin_walls.py. The
# shares of the change that are left after the bare blocks, and after any other mesh; and the
# lip's term, for a free jet and for a drawn one, whose area is given.
LEFT, LEAN_LIP = (0.2, 0.5), (0.055, 0.035)
WALL_RIPPLE = 0.4, 1.2  # for a ripple's share of a wall's area: of a thin one, and of any other
# For an elastic liquid, as shares of a swell: for each half-gap of the lip's size, and for the
# square of the recoverable shear at a power of that size. Set on the LDPE's circle, against the
# round die.
ELASTIC_LIP, BAND, BAND_ORDER, MOST_SHEAR = 0.12, 0.0045, 0.25, 10
# With an inset, the band is resolved, and the error is of first order in the lip's size. The shares
# of a swell are for each half-gap of that, and for each unit of the recoverable shear.
INSET_LIP, INSET_BAND = 0.25, 0.001
THIN = 4  # thicknesses: the tolerance is also for the swell of a wall that is longer


class Estimate(NamedTuple):
    """The error in the swells: in `total`, and for each of the `walls`.

    `of_edges` has the part that comes from each edge of the rim.
    """

    total: float
    walls: np.ndarray
    of_edges: np.ndarray


def estimated(coarser: ConvergedJet | None, jet: ConvergedJet) -> Estimate:
    """The estimate for `jet`, from what it changed in the `coarser` one and leaves unresolved."""
    meshes = jet.meshes
    at_lip = _of_elastic if jet.case.is_elastic else _on_lean if jet.level.is_lean else _on_compact
    of_sizes, of_walls = at_lip(coarser, jet)
    shared, of_edges = (abs(jet.leak) + meshes.placement.asymmetry) / 2, RIPPLE * jet.ripples
    of_sizes += float(of_edges.max()) + shared + jet.miss

    slenderness = np.array([wall.slenderness for wall in meshes.walls])
    thicknesses = np.array([wall.thickness for wall in meshes.walls]) / meshes.placement.size
    thin, edge_walls, of_ripples = slenderness > THIN, jet.walls_of_edges, 0 * thicknesses
    in_walls = jet.ripples * (np.where(thin, *WALL_RIPPLE) / thicknesses / slenderness)[edge_walls]
    np.maximum.at(of_ripples, edge_walls, in_walls)
    # What the iteration leaves mostly bends a wall, and hardly thickens it.
    of_walls = of_walls + of_ripples + shared + jet.miss / (8 * thicknesses)
    of_edges = np.maximum(of_edges, (in_walls * thin[edge_walls]).max(axis=0))
    return Estimate(float(np.max(of_walls[thin], initial=of_sizes)), of_walls, of_edges)


def _on_compact(coarser: ConvergedJet | None, jet: ConvergedJet) -> tuple[float, np.ndarray]:
    """The lip's error in the sizes and in the walls. It is in proportion to the lip's size."""
    lip, section = LIP * jet.level.lip * (1 if coarser else ALONE), jet.meshes.section
    at_lip = lip * (1 + min(jet.meshes.gap, 1)) / 2  # a thin wall adds less to the width
    if holes := section.polygon.interiors:  # a small hole magnifies the wall's error
        at_lip *= min(1 + section.area / sum(Polygon(hole).area for hole in holes), HOLLOW)
    sizes, walls = _changes(coarser, jet, min(CHANGE * _first_order_share(coarser, jet), 1))
    return sizes + at_lip, walls + lip


def _on_lean(coarser: ConvergedJet | None, jet: ConvergedJet) -> tuple[float, np.ndarray]:
    """The same for a lean mesh. Its lip's term stands in where the change is smaller."""
    case, level = jet.case, jet.level
    lip = LEAN_LIP[bool(case.draw_ratio)] * min(level.lip, 0.6)
    left = LEFT[bool(coarser and coarser.level.layers)]
    sizes, walls = _changes(coarser, jet, left)
    return float(np.hypot(sizes, lip)), np.hypot(walls, lip)


def _of_elastic(coarser: ConvergedJet | None, jet: ConvergedJet) -> tuple[float, np.ndarray]:
    """The same for an elastic liquid on any mesh, with the effect of its damping.

    The band of stretched polymer from the lip is resolved only slowly, and the more so the higher
    the recoverable shear. Its term stands in where the change is smaller.
    """
    lip, shear, swells = jet.level.lip, jet.figures["recoverable_shear"], jet.largest_and_walls
    changes, (of_solvent, of_diffusion) = jet.changes_from(coarser or jet), damping_errors(jet)
    if jet.shape.prism.section.has_inset:
        left = _first_order_share(coarser, jet)
        least = (INSET_LIP * lip + INSET_BAND * shear) * swells  # with a melt's diffusion
        errors = np.maximum(np.hypot(left * changes, of_diffusion), least)
    else:
        share = ELASTIC_LIP * lip + BAND * min(shear, MOST_SHEAR) ** 2 * lip**BAND_ORDER
        errors = np.hypot(np.hypot(changes, of_diffusion), share * swells)
    errors += of_solvent + jet.figures.get("spectrum_estimate", 0)
    return float(errors[0]), errors[1:]


def _first_order_share(coarser: ConvergedJet | None, jet: ConvergedJet) -> float:
    """The error that is left over the last change, if it goes with the lip's size; at most one."""
    lip = jet.level.lip
    return lip / max(coarser.level.lip - lip, lip) if coarser else 0.0


def _changes(
    coarser: ConvergedJet | None, jet: ConvergedJet, share: float
) -> tuple[float, np.ndarray]:
    """A `share` of the largest change in the sizes, and of that in each wall's swell."""
    changes = share * jet.changes_from(coarser or jet)
    return float(changes[0]), changes[1:]


def other_estimates(coarser: ConvergedJet | None, jet: ConvergedJet) -> dict[str, float]:
    """Estimates for the figures that the mesh is not refined for, from the last two meshes."""

    def change(*names: str, alone: float) -> float:
        if coarser is None:
            return alone
        return max(abs(jet.figures[name] - coarser.figures[name]) for name in names) / 2

    # The mesh's error in the developed flow is largely the same on both.
    shared = 1e-2 if jet.case.heat or jet.case.is_elastic else 2e-3
    found = {"exit_correction_estimate": 2 * change("exit_correction", alone=0.1) + shared}
    if jet.case.draw_ratio:
        stress = abs(jet.figures["take_up_stress"])
        found["take_up_estimate"] = change("take_up_stress", alone=0.1 * stress) + 1e-3 * stress
    if jet.case.heat:
        span = jet.figures["max_temperature"] - jet.figures["min_temperature"]
        names = "centre_temperature", "max_temperature", "min_temperature"
        found["temperature_estimate"] = change(*names, alone=0.3 * span) + 1e-2 * span
    return found
