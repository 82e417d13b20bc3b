"""The developed flow in a profile's land, which takes seconds and no solve in three dimensions."""

from dataclasses import dataclass

import numpy as np

from ...die.profile.mesher import Mesher
from ...die.profile.rim import Sizing
from ...errors import InputError
from ...meshing.basis import physical_gradient, reference_gradient
from ...meshing.cells import Cells
from ...meshing.nearest import distance_to_nearest
from ...meshing.prisms.section import SectionMesh
from ...physics.developed import invert
from ...sections.mirrors import Placement
from ...sections.section import Section
from ...sections.walls import Wall, walls_of
from ..case import Case
from ..plane.pressure_driven_flow import TYPICAL_EXIT_CORRECTION
from .exit_speeds import Samples, balance_of
from .flow.developed import DuctFlow

# The mesh. It gives the gradient and the fastest speed to about 1e-3: benchmarks/thin_walls.py.
SIZING, RINGS, LAYERS, DEGREE = Sizing(2.0, 4e-3, np.inf, np.inf, 0.03), (0.25, 0.05), (0.3,), 4
# The stress at a sharp inner corner has no bound, so it is not sought within so many half-gaps.
CLEAR_OF_CORNERS, SHARP = 0.25, np.radians(40)


@dataclass(frozen=True)
class LandFlow:
    """The flow at the `mean_speed`, in H, U and mu U/H. Places are as the drawing has them.

    `cells` has the fields `u` and `viscosity`, and `rim` has the stress along the wall, as
    rows of (y, z, stress) for each edge. `speeds` are the `walls`' own, over the mean, and `shares`
    are theirs of the flow. `stressed_at` is the place of the `largest_wall_stress`.
    `samples` are for integrals over the section.
    """

    mean_speed: float
    pressure_gradient: float
    fastest_speed: float
    wall_shear_stress: float
    largest_wall_stress: float
    stressed_at: tuple[float, float]
    has_inner_corners: bool
    walls: list[Wall]
    speeds: np.ndarray
    shares: np.ndarray
    imbalance: float
    cells: Cells
    rim: np.ndarray
    samples: Samples


def land_flow(section: Section, placement: Placement, case: Case) -> LandFlow:
    mesher = Mesher(section, placement)
    part = mesher.mesh(SIZING, RINGS, LAYERS, DEGREE)
    speed = likely_speed(part, case) if case.pressure_drop else 1.0
    duct = DuctFlow(part, case.fluid, case.die.wall_law, speed * part.area)
    mesh, source, _ = part.whole()
    u, walls = duct.speed[source][mesh.cells], walls_of(mesher.section)

    balance = balance_of(walls, part, duct.speed, placement)

    slopes = physical_gradient(*map(reference_gradient, (mesh.points[mesh.cells], u[..., None])))
    rate = np.maximum(np.hypot(*slopes), 1e-9 * speed)
    stress = case.fluid.simple_shear(rate.ravel()).shear_stress.reshape(rate.shape)
    fields = {"u": u[..., None], "viscosity": stress / rate}
    cells = Cells(placement.to_drawing(mesh.points[mesh.cells]), fields)
    by_node = np.bincount(part.rim, duct.rim_stress, len(part.points))[source]
    corners, sought = _inner_corners(mesh), mesh.rim
    if len(corners):
        sought = sought[
            distance_to_nearest(mesh.points[sought], corners) > CLEAR_OF_CORNERS * mesher.gap
        ]
    worst = sought[by_node[sought].argmax()]
    capped = np.clip(by_node, 0, by_node[worst])
    return LandFlow(
        mean_speed=speed,
        pressure_gradient=duct.gradient - case.gravity,
        fastest_speed=float(cells.resampled(15).fields["u"].max()) / speed,
        wall_shear_stress=duct.wall_stress,
        largest_wall_stress=float(by_node[worst]),
        stressed_at=tuple(placement.to_drawing(mesh.points[worst]).tolist()),
        has_inner_corners=bool(len(corners)),
        walls=walls,
        speeds=balance.speeds,
        shares=balance.shares,
        imbalance=balance.imbalance,
        cells=cells,
        rim=np.column_stack([placement.to_drawing(mesh.points), capped])[mesh.walls],
        samples=Samples.of(part, duct.speed, placement),
    )


def likely_speed(mesh: SectionMesh, case: Case, length: float | None = None) -> float:
    """The mean speed under the case's pressure drop, with a typical loss at the exit.

    `length` is that of a straight land with the die's resistance.
    """
    assert case.pressure_drop is not None
    length = length or case.die.length
    push = case.pressure_drop + case.gravity * length
    if push <= case.yield_stress * length / mesh.half_gap * (not case.die.slip):
        against = "the yield stress" if push > 0 else "gravity"
        raise InputError(
            f"The pressure drop cannot overcome {against}, so the liquid does not flow."
        )

    def likely_push(speed: np.ndarray) -> np.ndarray:
        duct = DuctFlow(mesh, case.fluid, case.die.wall_law, speed[0] * mesh.area)
        return np.array([duct.gradient * length + 2 * TYPICAL_EXIT_CORRECTION * duct.wall_stress])

    return float(invert(likely_push, np.array([push]), np.ones(1), 1e-5)[0])


def _inner_corners(mesh: SectionMesh) -> np.ndarray:
    ends = (mesh.points @ [1, 1j])[mesh.walls[:, [0, 1, -2, -1]]]
    leaving = np.zeros(len(mesh.points), dtype=complex)
    leaving[mesh.walls[:, 0]] = ends[:, 1] - ends[:, 0]
    turns = np.angle(leaving[mesh.walls[:, -1]] / (ends[:, 3] - ends[:, 2]))
    return mesh.points[mesh.walls[turns < -SHARP, -1]]
