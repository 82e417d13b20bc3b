"""The design of a thin-walled die by forward runs alone, each of which corrects it for the next.

The inverse problem magnifies every bend of a long wall. So the die is only the target, warped
smoothly, with each wall made thicker or thinner as a whole. It has no spikes in its corners.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ...errors import InputError, SolverError
from ...results.extrudate import BALANCED, SwellSolution
from ...sections.channel.rim_field import RimField, as_rows, following, half_gap_of, sampled_rings
from ...sections.section import Section
from ...sections.walls import nearest_walls
from ...solvers.nonlinear.anderson import Anderson
from ..case import Case
from ..profile.measures import ConvergedJet
from ..profile.steady import ProfileSolver
from .balancing.balancer import Balancer
from .balancing.exit_flow import ExitFlow, into_straight_jet

WARP, BLEND = 4.0, 1.5  # half-gaps: the reach of the warp, and that over which thicknesses blend
MOST_RESHAPINGS = 3  # the last corrections leave the section alone, and only balance it
MOST_DIE_FLOWS = 4
TOO_UNEVEN = 0.12  # an imbalance whose jet says little about the section that is needed
MOST_THICKENING = 0.25  # of a wall, in one step


class ForwardCorrection:
    """Finds the `die` for a molten `target`. A `balancer` chooses the land of its `case`."""

    most_corrections = 5

    def __init__(
        self, target: Section, wanted: ProfileSolver, case: Case, balancer: Balancer | None
    ) -> None:
        self.target, self.notes, self._balancer = target, list[str](), balancer
        rings, centre = sampled_rings(target), complex(*target.centroid)
        self._wanted, self._reshapings = RimField(rings, np.concatenate(rings)), 0
        self._rim = centre + math.sqrt(case.draw_ratio or 1) * (self._wanted.points - centre)
        self.die, self._mixing = self._section(self._rim), Anderson(2)
        self.case = balancer.first(self.die, case) if balancer else case
        if balancer and not case.is_elastic:  # a jet whose walls are uneven may buckle
            with contextlib.suppress(SolverError):
                self._balance_alone(balancer, wanted)

    def correct_for(
        self, forward: SwellSolution, jet: ConvergedJet, reshapes: bool, rebalances: bool
    ) -> None:
        """Move the die by as much as the `jet` of its `forward` run misses the target."""
        is_telling = not self._balancer or jet.balance.imbalance < TOO_UNEVEN
        if reshapes and is_telling and self._reshapings < MOST_RESHAPINGS:
            mixed = self._mixing.next(as_rows(self._rim).ravel(), as_rows(self._moves(jet)).ravel())
            moves, self._reshapings = (
                mixed.reshape(-1, 2) @ [1, 1j] - self._rim,
                self._reshapings + 1,
            )
            for share in (1, 0.5):
                with contextlib.suppress(InputError):  # its outline may cross, or fail to mesh
                    return self._move(share * moves, jet)
        balancer = self._balancer if rebalances else None
        if not (case := balancer and balancer.corrected(self.case, ExitFlow.of(jet))):
            raise SolverError("No better die is found.")
        self.case = case

    def _move(self, moves: np.ndarray, jet: ConvergedJet) -> None:
        die = self._section(self._rim + moves)
        if self._balancer:
            moved = _warp(self._rim, moves, WARP * half_gap_of(self.target))
            self.case = self._balancer.carried(die, moved, self.case, ExitFlow.of(jet))
        self.die, self._rim = die, self._rim + moves

    def _balance_alone(self, balancer: Balancer, wanted: ProfileSolver) -> None:
        """Correct the land by the flow in the die, which costs far less than a jet."""
        speed = self.case.mean_speed * self.target.area / self.die.area
        for _ in range(MOST_DIE_FLOWS):
            case, size = replace(self.case, mean_speed=speed), wanted.meshes.placement.size
            flow = into_straight_jet(self.die, size, case, wanted.setup)
            if not (better := balancer.corrected(self.case, flow, BALANCED)):
                return
            self.case = better

    def _moves(self, jet: ConvergedJet) -> np.ndarray:
        """Those of the die's rim: a warp, and an offset of each wall's faces."""
        gap, rim, walls = half_gap_of(self.target), self._rim, jet.meshes.walls
        misses = self._wanted.points - _carried_by(jet, rim)
        warp = _warp(rim, misses, WARP * gap)(rim) - rim
        after = following(self._wanted.rings)
        sides = rim[after] - rim[np.argsort(after)]
        outward, weights = -1j * sides / np.abs(sides), np.abs(sides)
        owners = nearest_walls(walls, as_rows(rim))
        left = np.bincount(owners, weights * ((misses - warp) / outward).real, len(walls))
        offsets = left / np.maximum(np.bincount(owners, weights, len(walls)), gap)
        halves = np.array([wall.thickness for wall in walls]) / 2
        if self._balancer:  # a slow wall's extrudate is thin, which its new land will put right
            offsets -= halves * jet.wall_swells * (1 / jet.balance.speeds - 1)
        offsets = np.clip(offsets / jet.wall_swells, *np.outer([-1, 1], MOST_THICKENING * halves))
        return warp + _along_rings(self._wanted, offsets[owners] * outward, BLEND * gap)

    def _section(self, rim: np.ndarray) -> Section:
        rings = RimField(self._wanted.rings, rim).by_ring()
        return self.target.like([as_rows(ring) for ring in rings], "die")


def _carried_by(jet: ConvergedJet, points: np.ndarray) -> np.ndarray:
    """Where the liquid from these points of the die's rim is in the extrudate."""
    placement, mesh = jet.meshes.placement, jet.die
    moves = (jet.over_die.points - mesh.points) @ placement.turn * placement.size @ [1, 1j]
    return (
        points + mesh.sampler(placement.from_drawing(as_rows(points))) @ moves[mesh.cells].ravel()
    )


def _warp(
    points: np.ndarray, moves: np.ndarray, reach: float
) -> Callable[[np.ndarray], np.ndarray]:
    """A smooth map for these `moves`: an affine one, and a Gaussian mean of the rest."""
    tree = KDTree(as_rows(points))
    weights = 1 / tree.query_ball_point(as_rows(points), reach / 4, return_length=True)

    def basis(at: np.ndarray) -> np.ndarray:
        return np.column_stack([np.ones(len(at)), as_rows(at - points.mean())])

    roots = np.sqrt(weights)
    affine = np.linalg.lstsq(roots[:, None] * basis(points), roots * moves)[0]

    def moved(at: np.ndarray) -> np.ndarray:
        near = KDTree(as_rows(at)).sparse_distance_matrix(tree, 4 * reach, output_type="ndarray")
        shares = np.exp(-((near["v"] / reach) ** 2) / 2) * weights[near["j"]]
        means = csr_array((shares, (near["i"], near["j"])), (len(at), len(points)))
        rest = means @ (moves - basis(points) @ affine) / np.maximum(means.sum(axis=1), 1e-12)
        return at + basis(at) @ affine + rest

    return moved


def _along_rings(rim: RimField, values: np.ndarray, width: float) -> np.ndarray:
    """Gaussian means of `values` along each ring, so that a corner moves as a whole."""
    found = []
    for ring, own in zip(rim.rings, RimField(rim.rings, values).by_ring(), strict=True):
        steps = np.abs(np.roll(ring, -1) - ring)
        along = np.cumsum(steps) - steps
        apart = np.abs(along[:, None] - along)
        weights = np.exp(-((np.minimum(apart, steps.sum() - apart) / width) ** 2) / 2)
        weights *= steps + np.roll(steps, 1)
        found.append(weights @ own / weights.sum(axis=1))
    return np.concatenate(found)
