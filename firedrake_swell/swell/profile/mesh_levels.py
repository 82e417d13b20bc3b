"""The levels of a profile's mesh, from a coarse one to ever finer ones."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...die.profile.blocks import Blocks, Unmeshable, blocks_of
from ...die.profile.grading import graded
from ...die.profile.rim import Rim
from ...errors import InputError, MessageUnits
from ...meshing.prisms.prism import Prism
from ...meshing.prisms.section import SectionMesh
from ...physics.parameters import DefaultValue
from ...sections.mirrors import placement_of
from ...sections.section import Section
from ..case import Case
from ..plane.meshes.discretisation import RELAXED
from ..setup import MeshOptions

# In reaches of the section from its centroid. A creeping jet has settled to 1e-4 by then.
SETTLED = 3.5
# Below this capillary number a jet loses its corners at once, and rings about them only tangle.
ROUNDING = 5
DESIGNED_SPAN = 0.45  # of the breadth: a die's sides are hollow, and need a few cells
MOST_WITH_RINGS = 350_000  # unknowns: an intricate section's usual mesh goes without, to fit 10 GB
MOST_BEND, MOST_CURL = 0.8, 1.8  # radians along one slab, and along a jet; judgements


class Level(NamedTuple):
    """A mesh level. The `layers` at the walls and the `rings` at the corners are in half-gaps.

    `slenderness` and `deviation` are those of `Rim.divide`. Slabs lengthen by `growth`.
    """

    degree: int
    layers: tuple[float, ...]
    rings: tuple[float, ...]
    slenderness: float
    deviation: float
    growth: float


# The second meets the default tolerance on a circle and a square. The first only leads to it.
LEVELS = (
    Level(3, (0.07,), (), 2.0, 3e-3, 4.0),
    Level(3, (0.1, 0.008), (0.15,), 2.0, 3e-3, 3.5),
    Level(3, (0.18, 0.025, 0.0025), (0.25, 0.05), 1.4, 1.2e-3, 2.6),
    Level(4, (0.15, 0.015, 0.0015), (0.25, 0.05), 1.4, 1.2e-3, 2.6),
    Level(4, (0.2, 0.03, 0.004, 0.0004), (0.25, 0.06, 0.015), 1.0, 4e-4, 2.2),
    Level(5, (0.2, 0.03, 0.003, 0.0002), (0.25, 0.06, 0.015), 1.0, 2e-4, 2.2),
)
# Blunt corners do without rings. A third layer in their place halves the second level's error at
# about its cost, which serves these tolerances. A corner itself is then out by about 2e-3.
BLUNT, BLUNT_TOLERANCES = Level(3, (0.15, 0.02, 0.002), (), 2.0, 3e-3, 3.5), (7e-4, 1.5e-3)


class Meshes:
    """The meshes of `section`, in units of `size` and in the frame that `placement` gives.

    Those `of_target` are for a design, whose die is smoother with even cells, and without rings.
    """

    def __init__(
        self, section: Section, size: float, choices: MeshOptions, of_target: bool = False
    ) -> None:
        self.section, self.choices, self._of_target = section, choices, of_target
        self.placement = placement_of(section, size)
        self._part = self.placement.part(section)
        self.gap = Rim(self._part, self.placement.mirrors).gap
        self.reach = float(np.linalg.norm(self._part[0], axis=1).max())
        box = np.diff(section.polygon.minimum_rotated_rectangle.exterior.coords, axis=0)
        self._breadth = np.linalg.norm(box, axis=1).min() / size  # unlike H, it does not turn
        self._blocks: dict[tuple[float, float], Blocks] = {}

    def levels(self, tolerance: float = math.inf) -> list[Level]:
        """The levels to solve on. Each of the user's `refinements` skips one after the first."""
        choices = self.choices
        if choices.refinements > len(LEVELS) - 2:
            raise InputError(f"A profile takes at most {len(LEVELS) - 2} refinements.")
        if (choices.degree or 3) < 3:  # a pressure that is constant in a cell cannot follow a land
            raise InputError("A profile needs a degree of at least 3.")
        levels = [LEVELS[0], *LEVELS[1 + choices.refinements :]]
        suits = BLUNT_TOLERANCES[0] <= tolerance <= BLUNT_TOLERANCES[1]
        if suits and choices == MeshOptions() and not self._of_target and self._is_blunt():
            levels[1] = BLUNT
        if choices.degree:
            ours = levels[1].degree
            levels[1:] = [
                own._replace(degree=own.degree - ours + choices.degree) for own in levels[1:]
            ]
        if choices.lip_size:
            lip = min(choices.lip_size / self.gap, 0.3)
            levels[1:] = [
                own._replace(layers=_down_to(lip * own.layers[-1] / levels[1].layers[-1]))
                for own in levels[1:]
            ]
            levels[0] = levels[0]._replace(layers=(max(levels[0].layers[0], min(3 * lip, 0.5)),))
        return levels

    def with_jet_length(self, case: Case) -> Case:
        """The case with a jet long enough to settle, unless the user gave its length."""
        if not isinstance(case.die.jet_length, DefaultValue):
            return case
        length = SETTLED * self.reach + case.inertia * self.gap * self.reach / 2
        length = max(length, RELAXED * case.elasticity * case.is_elastic)
        length = length if case.settles and not case.heat else max(length, 10)
        return replace(case, die=replace(case.die, jet_length=DefaultValue(f"{length:.3g}")))

    def shortened(self, case: Case, spin: float) -> Case:
        """The case with a jet too short to coil, if it turns by `spin` for each unit of length."""
        length = max(MOST_CURL / (spin or 1e-9), self.reach)
        if case.die.jet_length <= length or not isinstance(case.die.jet_length, DefaultValue):
            return case
        return replace(case, die=replace(case.die, jet_length=DefaultValue(f"{length:.2g}")))

    def prism(self, level: Level, case: Case, spin: float = 0.0) -> Prism:
        """The mesh of a `level`, for a jet that turns by `spin` for each unit of length."""
        layers = np.array(level.layers)
        if case.heat and case.heat.peclet * self.gap > 30 and len(layers) == 2:
            layers = np.array(_down_to(layers[-1], 6))
        keeps_corners = not self._of_target and case.capillary > ROUNDING
        rings, layers = self.gap * np.array(level.rings * keeps_corners), self.gap * layers
        if case.is_elastic:  # its error at the lip is far beyond that of the wall's ripples
            level = level._replace(deviation=3 * level.deviation)
        section = self._graded(level, rings.tolist(), layers.tolist())
        near = [*layers[::-1], max([0.6 * self.gap, *2.5 * layers[:1]])]
        die, growth = case.die, level.growth
        longest = max(0.45 * growth * self.reach, die.jet_length * growth / 12)
        longest = min(longest, MOST_BEND * growth / 3.5 / (spin or 1e-9))
        if case.draw_ratio:  # it thins exponentially, all along
            longest = min(
                longest, die.jet_length * growth / (7 + 4 * abs(math.log(case.draw_ratio)))
            )
        land = _planes(near, die.length, growth + 1, math.inf)
        prism = Prism(
            section, np.append(-land[:0:-1], _planes(near, die.jet_length, growth, longest))
        )
        if level == LEVELS[1] and prism.unknowns > MOST_WITH_RINGS:
            return self.prism(level._replace(rings=()), case, spin)
        return prism

    def where(self, point: np.ndarray) -> str:
        """A point of the section for a message, as its drawing has it."""
        return place_in(self.section, self.placement.to_drawing(point))

    def length(self, value: float) -> str:
        """A length in H for a message, in the drawing's unit if that has one."""
        unit = self.section.unit
        return MessageUnits((self.placement.size, unit) if unit else (1.0, "H")).length(value, 2)

    def _is_blunt(self) -> bool:
        """Whether it is convex, with two mirrors, and no corner is acute or sets its size."""
        whole, radius = self.section.polygon, 0.15 * self.gap * self.placement.size
        swept = whole.buffer(-radius).buffer(radius)
        return bool(
            len(self.placement.mirrors) == 2
            and whole.area > (1 - 1e-6) * whole.convex_hull.area
            and whole.hausdorff_distance(swept) < 1.05 * (2**0.5 - 1) * radius
            and np.allclose(whole.bounds, swept.bounds, 0, 0.01 * radius)
        )

    def _graded(self, level: Level, rings: list[float], layers: list[float]) -> SectionMesh:
        """The graded mesh. If a thin layer folds on a poor block, shorter blocks are tried."""
        for finer in (1, 1.5, 2.5):
            try:
                blocks = self._blocks_for(level.slenderness / finer, level.deviation / finer**2)
            except Unmeshable as error:
                trouble = error.where
                continue
            mesh = graded(blocks, rings, layers, level.degree)
            if (squareness := mesh.squareness()).min() > 0:
                return mesh
            trouble = mesh.points[mesh.cells[squareness.argmin(), 1, 1]]
        raise InputError(
            f"{self.section.name} cannot be meshed near {self.where(trouble)}: a wall or a gap is "
            "too thin there, or a corner too sharp."
        )

    def _blocks_for(self, slenderness: float, deviation: float) -> Blocks:
        if (slenderness, deviation) not in self._blocks:
            rim = Rim(self._part, self.placement.mirrors)
            longest = DESIGNED_SPAN * self._breadth if self._of_target else math.inf
            rim.divide(slenderness, deviation, deviation * self._breadth / 6, longest)
            self._blocks[slenderness, deviation] = blocks_of(rim)
        return self._blocks[slenderness, deviation]


def place_in(section: Section, point: Iterable[float]) -> str:
    """A point of a drawing for a message, with the drawing's unit if it has one."""
    return MessageUnits((1.0, section.unit or "")).point(list(point)[:2])


def _down_to(lip: float, ratio: float = 12) -> tuple[float, ...]:
    count = max(math.ceil(math.log(lip) / -math.log(ratio) - 0.1), 1)
    return tuple(np.geomspace(1, lip, count + 1)[1:].tolist())


def _planes(near: list[float], length: float, growth: float, longest: float) -> np.ndarray:
    planes = [0.0, *(x for x in near if x < length)]
    while planes[-1] < length:
        planes.append(planes[-1] + min((planes[-1] or length) * (growth - 1), longest))
    if len(planes) > 2 and length - planes[-2] < 0.35 * (planes[-2] - planes[-3]):
        planes.pop()
    return np.append(planes[:-1], length)
