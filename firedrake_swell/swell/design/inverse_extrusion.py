"""Inverse extrusion: the free surface is pinned at the outlet, and the land takes the lip's shape.

Under a take-up the speeds at both ends are given, and the die's area follows from them.
"""

import contextlib
import math
from dataclasses import replace

import numpy as np

from ...die.profile.channel_mesh import TaperFolds
from ...errors import InputError, SolverError
from ...meshing.prisms.section import SectionMesh
from ...results.extrudate import SwellSolution
from ...sections.channel.land import Land
from ...sections.channel.symmetry import channel_placement
from ...sections.relief import relieved
from ...sections.section import Section
from ..case import Case
from ..profile.aim import Aim
from ..profile.exit_speeds import Samples
from ..profile.free_surface_iteration import SurfaceNotConverged
from ..profile.levels import Level
from ..profile.measures import ConvergedJet
from ..profile.mesh_levels import Meshes
from ..profile.mesh_sequence import MeshSequence
from ..profile.outlines import die_of, laid_over
from ..profile.planning import default_tolerance
from ..profile.steady import ProfileSolver
from ..profile.surface.shape import Shape
from .balancing.balancer import Balancer
from .balancing.exit_flow import ExitFlow, gradient_in
from .defect_correction import misses_at, smoothed_misses_at

# The radii to try for inner corners, in half-gaps. The first leaves a Newtonian die a notch that is
# a twentieth of its wall wide.
RELIEFS = (0.22, 0.4, 0.7)
SMALLER_RELIEF = 0.075  # in H, it misses by 0.012; a balanced junction is slow, and allows it
SMOOTHING = 0.35  # half-gaps, over which a lean mesh's corrections are spread
MOST_CORRECTIONS = 3
MOST_BALANCINGS = 3  # on a lone mesh; with two meshes, each has one fewer


class InverseExtrusion:
    """Finds the `die` for a molten `target`, with the H and the options of `wanted`.

    It aims at the least fillet in the target's inner corners that keeps the die open. `notes` are
    its warnings. A `balancer` chooses the land of its `case`.
    """

    def __init__(
        self,
        target: Section,
        wanted: ProfileSolver,
        case: Case,
        tolerance: float | None,
        balancer: Balancer | None = None,
    ) -> None:
        self.target, self._tolerance = target, tolerance or default_tolerance(case)
        self._jet: ConvergedJet | None = None
        self._balancer, self._extrudates = balancer, list[Section]()
        size, tried = wanted.meshes.placement.size, list[Section]()
        radii = [relief * wanted.meshes.gap for relief in RELIEFS]
        for radius in [SMALLER_RELIEF] * bool(balancer and radii[0] > 1.2 * SMALLER_RELIEF) + radii:
            self._aim = aim = relieved(target, radius * size)
            if aim in tried:
                break
            tried.append(aim)
            first = _first_aim(aim, case)
            self.case = balancer.first(first.die, case) if balancer else case
            channel = self.case.die.channel(first.die, size)
            placement = channel_placement(channel, size, self._tolerance, aim)
            meshes = Meshes(aim, size, wanted.setup.mesh, True, placement)
            self._sequence = MeshSequence(meshes, wanted.setup, inverse=True)
            self._sequence.aim = first
            shape, self.notes = self._undone()
            self.die, touching = die_of(shape, meshes)
            if not touching:
                break
            self.notes.append(touching)

    @property
    def has_converged(self) -> bool:
        return self._jet is not None

    @property
    def most_corrections(self) -> int:
        """Zero, unless it has converged and a forward run may differ by more than the mesh."""
        jet = self._jet
        if jet is None or self.notes:
            return 0
        return MOST_CORRECTIONS * (jet.case.is_elastic or jet.shape.prism.offsets is not None)

    def correct_for(
        self, forward: SwellSolution, jet: ConvergedJet, reshapes: bool, rebalances: bool
    ) -> None:
        """Solve again, in the light of a `forward` run.

        If it `reshapes`, the aim moves by as much as that misses the target. If it `rebalances`,
        the land is chosen anew.
        """
        flow = self.flow_given(jet) if rebalances else None
        self.solve_for(forward.extrudate if reshapes else None, flow)

    def flow_given(self, forward: ConvergedJet) -> ExitFlow:
        """The flow at its own exit, with the bend and the walls' speeds of a `forward` jet."""
        places = np.array([wall.record()["at"] for wall in forward.meshes.walls])
        return ExitFlow(self._at_exit(), gradient_in(forward), places, forward.balance.speeds)

    def solve_for(self, extrudate: Section | None, flow: ExitFlow | None) -> None:
        """Do so for any `extrudate` of a forward run, and for any `flow`."""
        assert self._jet is not None
        self._extrudates += [extrudate] if extrudate else []
        if self._balancer and flow:
            case = self._balancer.adapted(self.die, self._jet.case, flow)
            if not (case or extrudate):
                raise SolverError("No better land is found.")
            self._take_land(case or self.case)
        self._solve_again(self._jet.level)
        self.die, touching = die_of(self._jet.shape, self._sequence.meshes)
        if touching:
            raise SolverError(touching)

    def _undone(self) -> tuple[Shape, list[str]]:
        """The inverse shape on the finest mesh; or else the last that was reached, with a warning.

        An elastic skin hides a die's ripples, so its inverse has no solution on a fine lip.
        """
        sequence, tolerance, case, self._jet = self._sequence, self._tolerance, self.case, None
        first, *finer = levels = sequence.meshes.inverse_levels(tolerance, case)
        sequence.check_memory(levels[-1], case)
        sequence.expect(levels, case)
        try:
            self._take(sequence.first(first, case, tolerance))
        except SurfaceNotConverged as error:
            if error.shape is None:
                raise
            return error.shape, [
                f"The design did not converge, and its die undoes only part of the swell. {error}"
            ]
        assert self._jet is not None
        # If one of these fails, the forward run shows what the last is worth.
        with contextlib.suppress(SurfaceNotConverged, InputError):
            self._balance(MOST_BALANCINGS - bool(finer))
        self._take_land(self._jet.case)
        for level in finer:
            with contextlib.suppress(SurfaceNotConverged, TaperFolds):
                self._solve_again(level)
                with contextlib.suppress(InputError):
                    self._balance(MOST_BALANCINGS - 1)
        self._take_land(self._jet.case)
        return self._jet.shape, []

    def _balance(self, most: int) -> None:
        for _ in range(most if self._balancer else 0):
            assert self._jet and self._balancer
            die, touching = die_of(self._jet.shape, self._sequence.meshes)
            flow = ExitFlow(self._at_exit(), gradient_in(self._jet))
            if touching or not (case := self._balancer.adapted(die, self._jet.case, flow)):
                return
            self._take_land(case)
            self._solve_again(self._jet.level)

    def _take_land(self, case: Case) -> None:
        self.case = self.case.with_land(case.die.land)

    def _solve_again(self, level: Level) -> None:
        """Solve on a `level`, from the last jet, and with the channel that suits its die."""
        assert self._jet is not None
        jet, sequence = self._jet, self._sequence
        section, die = jet.shape.prism.section, die_of(jet.shape, sequence.meshes)[0]
        moves = (self._die_mesh().points[: len(section.points)] - section.points)[section.cells]
        correction = self._correction if self._extrudates else None
        sequence.aim = Aim(die, lambda at: section.sampler(at) @ moves.reshape(-1, 2), correction)
        case = jet.case.with_land(self.case.die.land)
        self._take(sequence.again(jet, level, case, self._tolerance))

    def _take(self, jet: ConvergedJet) -> None:
        """Go on with this jet. A designed land was laid on its nodes, and so moves with its die."""
        self._jet, land, aim = jet, jet.case.die.land, self._sequence.aim
        if self._balancer and aim and isinstance(land, Land):
            placement, before = jet.meshes.placement, aim.at_die(jet.shape.prism.section).whole()[0]
            moves = (self._die_mesh().points - before.points)[before.cells].reshape(-1, 2)
            places = placement.from_drawing(land.places)
            places = placement.to_drawing(places + before.sampler(places) @ moves)
            moved = Land(np.column_stack([places, land.lengths]), land.unit)
            self._jet = replace(jet, case=jet.case.with_land(moved))
        self._take_land(self._jet.case)

    def _die_mesh(self) -> SectionMesh:
        """The whole die's mesh, laid over the target."""
        assert self._jet is not None
        return laid_over(self._jet.die, self._jet.shape.prism.section.whole()[0])

    def _at_exit(self) -> Samples:
        assert self._jet is not None
        prism = self._jet.shape.prism
        speed = self._jet.arrays["velocity"][prism.lip, prism.section.whole()[1], 0]
        return Samples.of(self._die_mesh(), speed, self._sequence.meshes.placement)

    def _correction(self, rim: np.ndarray) -> np.ndarray:
        assert self._jet is not None
        meshes, placement = self._sequence.meshes, self._sequence.meshes.placement
        given = placement.to_drawing(rim), self._aim, self._extrudates
        width = SMOOTHING * meshes.gap * placement.size
        moves = smoothed_misses_at(*given, width) if self._jet.level.is_lean else misses_at(*given)
        return moves @ placement.turn.T / placement.size


def _first_aim(target: Section, case: Case) -> Aim:
    """A take-up fixes the die's area. Any other die is taken to be its target."""
    factor = math.sqrt(case.draw_ratio or 1)
    return Aim(target.scaled(factor), lambda points: (factor - 1) * points)
