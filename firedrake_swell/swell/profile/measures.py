"""The figures of a profile's jet that has converged on one mesh."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from shapely import Polygon

from ...meshing.basis import lobatto, modes
from ...meshing.prisms.section import SectionMesh
from ...physics.developed import shear_rate_at
from ...physics.thermal import TEMPERATURE
from ...sections.section import Section
from ...sections.strips import Edge
from ...sections.walls import nearest_walls
from ..case import Case
from ..plane.measures.temperatures import heat_budget
from .exit_speeds import Balance, balance_of
from .flow.lubrication import developed_drop
from .flow.solver import ProfileFlow
from .levels import Level
from .mesh_levels import Meshes
from .outlines import PIECES, as_drawn, laid_over, outline_of
from .surface.shape import Shape


class Damping(NamedTuple):
    """An elastic jet's damping: the `size` of its solvent, and what each unit of it changes.

    That is first the most in any of the `sizes`, and then each wall's swell. `of_diffusion` has the
    same for each e-fold of its `diffusion`.
    """

    size: float
    slopes: list[float]
    diffusion: float = 1.0
    of_diffusion: list[float] | None = None


@dataclass(frozen=True)
class ConvergedJet:
    """A converged jet without its solver: the `shape`, the flow's `arrays`, and `figures`.

    `miss` is the last change of the free-surface iteration.
    """

    meshes: Meshes
    level: Level
    case: Case
    shape: Shape
    arrays: dict[str, np.ndarray]
    parameters: dict[str, float]
    figures: dict[str, Any]
    miss: float
    damping: Damping | None = None

    @cached_property
    def die(self) -> SectionMesh:
        return self.shape.die.whole()[0]

    @cached_property
    def extrudate(self) -> SectionMesh:
        return self.shape.extrudate.whole()[0]

    @cached_property
    def swells(self) -> dict[str, float]:
        die, jet = (
            np.ptp(np.vstack(as_drawn(mesh, self.meshes)), axis=0)
            for mesh in (self.die, self.over_die)
        )
        return {
            "swell_ratio": float(np.sqrt(self.extrudate.area / self.die.area)),
            "width_swell": float(jet[0] / die[0]),
            "height_swell": float(jet[1] / die[1]),
        }

    @cached_property
    def wall_swells(self) -> np.ndarray:
        """Each wall's thickness in the extrudate, over that in the die."""
        if not self.meshes.walls:
            return np.zeros(0)
        to_drawing = self.meshes.placement.to_drawing
        edges = [
            Edge(mesh.at(to_drawing(mesh.points)).outlines(PIECES))
            for mesh in (self.die, self.extrudate)
        ]
        walls = zip(self.meshes.walls, self.wall_probes, strict=True)
        return np.array([wall.swell(edges, probes) for wall, probes in walls])

    @cached_property
    def wall_probes(self) -> list[list[np.ndarray]]:
        """Each wall's probes in the die and in the extrudate, as the drawing lies."""
        walls, placement = self.meshes.walls, self.meshes.placement
        probes = np.concatenate([wall.probes for wall in walls])
        sampler = self.die.sampler(placement.from_drawing(np.c_[probes.real, probes.imag]))
        ends, moved = np.cumsum([len(wall.probes) for wall in walls])[:-1], []
        for mesh in (self.die, self.extrudate):
            points = placement.to_drawing(mesh.points)[mesh.cells] @ [1, 1j]
            moved.append(np.split(sampler @ points.ravel(), ends))
        return [list(both) for both in zip(*moved, strict=True)]

    @cached_property
    def sizes(self) -> np.ndarray:
        """The `swells`, and that of the outline and of each hole, by the root of its area."""
        die, jet = (
            [Polygon(ring).area for ring in mesh.outlines(8)] for mesh in (self.die, self.extrudate)
        )
        return np.append(list(self.swells.values()), np.sort(np.sqrt(np.divide(jet, die))))

    @property
    def largest_and_walls(self) -> np.ndarray:
        """The largest of the `sizes`, and then each wall's swell."""
        return np.append(self.sizes.max(), self.wall_swells)

    def changes_from(self, other: "ConvergedJet") -> np.ndarray:
        """The largest change in the `sizes`, and then that in each wall's swell."""
        sizes, walls = self.sizes - other.sizes, self.wall_swells - other.wall_swells
        return np.append(np.abs(sizes).max(), np.abs(walls))

    @cached_property
    def balance(self) -> Balance:
        """That of the walls at the die's exit."""
        speed = self.arrays["velocity"][self.shape.prism.lip, :, 0]
        return balance_of(self.meshes.walls, self.shape.die, speed, self.meshes.placement)

    @property
    def leak(self) -> float:
        """The share of the flow that the surface has gained."""
        outlet = self.shape.outlet
        flow = outlet.masses @ self.arrays["velocity"][-1] @ self.shape.frames[0][-1, 0]
        return float(flow / (self.case.mean_speed * self.shape.prism.section.area) - 1)

    @cached_property
    def ripples(self) -> np.ndarray:
        """The highest polynomial in the rim's motion along each edge, square to the rim, in H."""
        section, moves = self.shape.prism.section, self.shape.across[-1] - self.shape.across[0]
        count = section.degree + 1
        tops = np.linalg.inv(modes(count, lobatto(count)[0]))[-1] @ moves[section.walls] @ [1, 1j]
        chords = np.diff(self.shape.outlet.points[section.walls[:, [0, -1]]] @ [1, 1j])[:, 0]
        return np.abs((tops * chords.conj()).imag / np.abs(chords))

    @property
    def walls_of_edges(self) -> np.ndarray:
        """The wall that each edge of the rim belongs to, as [mirror image, edge]."""
        middles = self.die.points[self.die.walls].mean(axis=1)
        found = nearest_walls(self.meshes.walls, self.meshes.placement.to_drawing(middles))
        return found.reshape(-1, len(self.ripples))

    def outline(self) -> tuple[Section, str | None]:
        """The extrudate's outline, laid over the die."""
        return outline_of(self.over_die, self.meshes, "extrudate")

    @cached_property
    def over_die(self) -> SectionMesh:
        return laid_over(self.extrudate, self.die)


def converged_jet(
    flow: ProfileFlow, meshes: Meshes, level: Level, case: Case, miss: float
) -> ConvergedJet:
    duct, shape, arrays = flow.duct, flow.shape, flow.arrays()
    assert duct is not None
    drop, rate = flow.pressure_drop(case), shear_rate_at(case.fluid, duct.wall_stress)
    sheared = case.fluid.simple_shear(np.array([rate]))
    developed = developed_drop(case, shape, duct)
    figures = _bending(shape, meshes) | {
        "pressure_drop": drop,
        "exit_correction": (drop - developed) / (2 * duct.wall_stress),
        "wall_shear_rate": rate,
        "wall_shear_stress": duct.wall_stress,
        "recoverable_shear": float(sheared.normal_stress_difference[0]) / (2 * duct.wall_stress),
        "slip_speed": duct.slip_speed,
    }
    if flow.polymer and (lumped := len(case.fluid.parts()) - len(flow.polymer.reduction.kept)):
        figures |= {"viscous_modes": lumped, "spectrum_estimate": flow.polymer.reduction.error}
    if case.draw_ratio:
        areas = [shape.die.at(plane).area for plane in shape.across[shape.prism.lip :]]
        figures["take_up_stress"] = flow.take_up_force() / shape.die.area
        figures["max_swell"] = float(np.sqrt(max(areas) / areas[0]))
    if case.heat:
        found = arrays[TEMPERATURE][..., 0]
        figures |= heat_budget(flow.system, flow.unknowns, flow.fields()) | {
            "centre_temperature": float(found[-1, duct.speed.argmax()]),
            "min_temperature": float(found.min()),
            "max_temperature": float(found.max()),
        }
        copies = 2 ** len(meshes.placement.mirrors)
        figures["heat_flows"] = {name: copies * v for name, v in figures["heat_flows"].items()}
    speed = case.mean_speed * shape.prism.section.area / shape.die.area
    parameters = flow.model.values | {"mean_speed": speed}
    return ConvergedJet(meshes, level, case, shape, arrays, parameters, figures, miss)


def _bending(shape: Shape, meshes: Meshes) -> dict[str, Any]:
    outlet = shape.outlet.whole()[0]
    bend, twist = shape.motion.rates(outlet.masses @ outlet.points / outlet.area)
    towards = np.cross(shape.motion.spin, shape.motion.drift)[1:] @ meshes.placement.turn
    return {
        "bend": float(np.degrees(bend)),
        "bend_direction": float(np.degrees(np.arctan2(*towards[::-1]))) if bend else None,
        "twist": float(np.degrees(twist)) + 0.0,
    }
