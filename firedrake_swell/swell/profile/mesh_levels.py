"""A profile's meshes: the levels that suit its section, and the prism for each."""

import logging
import math
from dataclasses import replace

import numpy as np

from ...die.profile.channel_mesh import ChannelMesh, Grading, TaperFolds
from ...die.profile.mesher import Mesher
from ...die.profile.planes import graded_planes
from ...die.profile.rim import Sizing
from ...errors import MessageUnits
from ...meshing.prisms.prism import Prism
from ...physics.parameters import DefaultValue
from ...sections.channel.channel import Channel
from ...sections.mirrors import Placement, placement_of
from ...sections.section import Section
from ...sections.walls import walls_of
from ..case import Case
from ..plane.meshes.discretisation import RELAXED
from ..setup import MeshOptions
from .aim import Aim
from .flow.spectrum import wall_rate
from .flow.stabiliser import DEPTH, SLOW, has_frozen_end
from .levels import (
    BALANCED_TARGET,
    BLUNT,
    BLUNT_TOLERANCES,
    LEAN,
    LEAN_TOLERANCES,
    LEVELS,
    Level,
    as_chosen,
    for_strong_elasticity,
    layers_down_to,
)

log = logging.getLogger(__name__)

# In reaches of the section from its centroid. A creeping jet has settled to 1e-4 by then.
SETTLED = 3.5
# Below this capillary number a jet loses its corners at once, and rings about them only tangle.
ROUNDING = 5
DESIGNED_SPAN = 0.45  # of the breadth: a die's sides are hollow, and need a few cells
MOST_BEND, MOST_CURL = 0.8, 1.8  # radians along one slab, and along a jet; judgements
# In half-gaps. A section that reaches further is thin-walled, and its jet is no longer than a
# line's air gap: 30 mm for walls of 1 mm.
THIN, AIR_GAP = 20, 60
WIDE = 30  # half-gaps of reach
LONG_WALL = 6  # thicknesses
STOUT = 0.15  # the half-gap, in H, beyond which a lean mesh follows the outline no less closely
NEAR_LIP = 0.2  # half-gaps; it only words a message
LOOSE = 5e-3  # the tolerance from which any section gets lean meshes
# A liquid is strongly elastic above this recoverable shear, or above the second if it has a slow
# mode.
STRONG_SHEAR, MELT_SHEAR = 4.0, 2.0
MOST_HALVINGS = 4  # of a cell along which the land changes its length
OTHER_BLOCKS, LAST_BLOCKS = (1, 0.85, 1.2, 0.7, 1.5), 2.2  # by how much their sides are shorter
LEAN_LAND = 9, 40  # the growth of the land's slabs on a lean mesh: its flow is soon developed


class Meshes:
    """The meshes of `section`, in units of `size` and in the frame that `placement` gives.

    Those `of_target` are for a design, whose die is smoother with even cells, and without rings.
    """

    def __init__(
        self,
        section: Section,
        size: float,
        choices: MeshOptions,
        of_target: bool = False,
        placement: Placement | None = None,
    ) -> None:
        self.section, self.choices, self._of_target = section, choices, of_target
        self.placement = placement or placement_of(section, size)
        self._mesher = mesher = Mesher(section, self.placement)
        self.gap, self.reach, self.where = mesher.gap, mesher.reach, mesher.where
        self.is_intricate = not of_target and mesher.is_intricate()
        self.walls = [] if of_target else walls_of(mesher.section)

    @property
    def is_thin(self) -> bool:
        return self.reach > THIN * self.gap

    @property
    def is_wide_or_hollow(self) -> bool:
        """Whether it is thin-walled, and has chambers or is too wide for an inverse extrusion."""
        return self.is_thin and (self.section.holes > 0 or self.reach > WIDE * self.gap)

    @property
    def has_long_walls(self) -> bool:
        """Whether it is thin-walled, with a wall that bends easily."""
        return self.is_thin and any(wall.slenderness > LONG_WALL for wall in self.walls)

    def levels(self, tolerance: float = 0.0, case: Case | None = None) -> list[Level]:
        """The levels to solve on, for that `tolerance` and the liquid of any `case`."""
        choices, elastic = self.choices, bool(case and case.is_elastic)
        if case and elastic and self._is_strongly_elastic(case):
            return self.inset_levels(case)
        loose = tolerance >= LOOSE and choices.automatic and not (elastic or self._of_target)
        if loose or self._needs_lean_meshes(case):
            return as_chosen(LEAN[elastic:], choices, self.gap)
        suits = BLUNT_TOLERANCES[0] <= tolerance <= BLUNT_TOLERANCES[1]
        if suits and choices == MeshOptions() and not self._of_target and self._is_blunt():
            return [LEVELS[0], BLUNT, *LEVELS[2:]]
        return as_chosen(LEVELS, choices, self.gap)

    def inverse_levels(self, tolerance: float, case: Case) -> list[Level]:
        """Those on which a target's die is found."""
        if case.is_elastic or not case.die.land:
            return self.levels(tolerance)[: 2 - case.is_elastic]
        table = LEAN if self.is_wide_or_hollow else (LEAN[0], BALANCED_TARGET, *LEAN[2:])
        alone = tolerance >= 0.8 * LEAN_TOLERANCES[0]
        return as_chosen(table, self.choices, self.gap)[: 2 - alone]

    def inset_levels(self, case: Case) -> list[Level]:
        """The levels for a strongly elastic liquid."""
        like = LEAN[1] if self._needs_lean_meshes(case) else LEVELS[0]
        return as_chosen(for_strong_elasticity(like), self.choices, self.gap)

    def may_curl(self, case: Case) -> bool:
        """Whether neither mirrors nor a take-up keep the jet straight."""
        return len(self.placement.mirrors) < 2 and not case.draw_ratio

    def with_jet_length(self, case: Case) -> Case:
        """The case with a jet long enough to settle, unless the user gave its length."""
        if not isinstance(case.die.jet_length, DefaultValue):
            return case
        length = AIR_GAP * self.gap if self.is_thin else SETTLED * self.reach
        length += case.inertia * self.gap * min(self.reach, THIN * self.gap) / 2
        length = max(length, RELAXED * case.elasticity * case.is_elastic)
        length = length if self.is_thin or (case.settles and not case.heat) else max(length, 10)
        return replace(case, die=replace(case.die, jet_length=DefaultValue(f"{length:.3g}")))

    def shortened(self, case: Case, spin: float) -> Case:
        """The case with a jet too short to coil, if it turns by `spin` for each unit of length."""
        length = max(MOST_CURL / (spin or 1e-9), self.reach)
        if case.die.jet_length <= length or not isinstance(case.die.jet_length, DefaultValue):
            return case
        return replace(case, die=replace(case.die, jet_length=DefaultValue(f"{length:.2g}")))

    def prism(self, level: Level, case: Case, spin: float = 0.0, aim: Aim | None = None) -> Prism:
        """The mesh of a `level`, for a jet that turns by `spin` for each unit of length.

        A target's mesh has the design's `aim`. If a taper's cells fold, other blocks are tried.
        """
        for finer in OTHER_BLOCKS:
            try:
                return self._prism(level, case, spin, aim, finer)
            except TaperFolds as error:
                log.debug("%s", error)
        return self._prism(level, case, spin, aim, LAST_BLOCKS)

    def _prism(self, level: Level, case: Case, spin: float, aim: Aim | None, finer: float) -> Prism:
        layers = level.layers
        if case.heat and case.heat.peclet * self.gap > 30 and len(layers) == 2:
            layers = layers_down_to(layers[-1], 6)
        # An elastic skin would fold the small cells of a ring.
        keeps_corners = not (self._of_target or case.is_elastic) and case.capillary > ROUNDING
        rings = (level.rings or None) if keeps_corners else ()
        # An elastic liquid's error at the lip is far beyond that of the wall's ripples.
        deviation, detail = level.deviation * (3 if case.is_elastic else 1), 0.0
        if level.is_lean:  # the outline must hold in H too
            deviation, detail = (
                v * min(STOUT / self.gap, 1) for v in (level.deviation, level.detail)
            )
        breadth = self._mesher.breadth
        longest = DESIGNED_SPAN * breadth if self._of_target and not level.is_lean else math.inf
        sizing = Sizing(
            level.slenderness,
            deviation,
            deviation * breadth / 6,
            longest,
            detail,
            level.marks,
        ).finer(finer)
        channel = case.die.channel(aim.die if aim else self.section, self.placement.size)
        to_exit = aim.at_die if aim else None
        for _ in range(MOST_HALVINGS + 1):
            blocks, section = self._mesher.with_blocks(
                sizing, rings, layers, level.degree, level.inset
            )
            in_channel = ChannelMesh(channel, self.placement, blocks, section, to_exit)
            if not (cuts := in_channel.cuts()):
                break
            sizing = sizing._replace(cuts=(*sizing.cuts, *cuts))
        near = [self.gap * x for x in (*layers[::-1], max(0.6, 2.5 * layers[0]) if layers else 0.8)]
        die, growth = case.die, level.growth
        longest = max(0.45 * growth * self.reach, die.jet_length * growth / 12)
        longest = min(longest, MOST_BEND * growth / 3.5 / (spin or 1e-9))
        if case.draw_ratio:  # it thins exponentially, all along
            longest = min(
                longest, die.jet_length * growth / (7 + 4 * abs(math.log(case.draw_ratio)))
            )
        jet = graded_planes(near, die.jet_length, growth, longest)
        if has_frozen_end(case):
            jet = np.insert(jet, -1, jet[-1] - min(DEPTH * self.gap, (jet[-1] - jet[-2]) / 3))
        section = aim.corrected(section) if aim else section
        if not channel.is_straight:
            found = in_channel.prism(Grading(near, near[1:] or near, growth + 1), jet)
            return replace(found, section=section)
        length = channel.length / self.placement.size if die.land else die.length
        land = graded_planes(near, length, growth + 1)
        if level.is_lean and growth >= 4:
            land = graded_planes([*near, LEAN_LAND[0] * near[-1]], length, LEAN_LAND[1])
        return Prism(section, np.append(-land[:0:-1], jet))

    def channel(self, case: Case) -> Channel:
        """The flow channel of the case's die, if that ends in this section."""
        return case.die.channel(self.section, self.placement.size)

    def length(self, value: float) -> str:
        """A length in H for a message, in the drawing's unit if that has one."""
        unit = self.section.unit
        return MessageUnits((self.placement.size, unit) if unit else (1.0, "H")).length(value, 2)

    def at(self, point: np.ndarray) -> str:
        """A `point` (x, y, z) of a prism, in words that can follow a verb."""
        x = float(point[0])
        along = f"at x = {self.length(x)}" if abs(x) > NEAR_LIP * self.gap else "at the lip"
        return f" {along}, near {self.where(point[1:])}"

    def _needs_lean_meshes(self, case: Case | None) -> bool:
        """Whether it is intricate, or has twice the slabs for a land that varies."""
        return self.is_intricate or bool(case and self.channel(case).land_varies)

    def _is_strongly_elastic(self, case: Case) -> bool:
        sheared = case.fluid.simple_shear(np.array([wall_rate(case, self.gap)]))
        least = MELT_SHEAR if case.elasticity > SLOW * DEPTH * self.gap else STRONG_SHEAR
        return bool(sheared.normal_stress_difference[0] > 2 * least * sheared.shear_stress[0])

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
