"""The free-surface iteration: flow and shape in turn, with Anderson acceleration."""

import logging
import math
from dataclasses import replace
from functools import partial

import numpy as np

from ...errors import SolverError
from ...solvers.nonlinear.continuation import shortfall
from ..case import Case
from .acceleration import PATIENCE, Acceleration
from .flow.solver import FREE_SPEED, ProfileFlow
from .mesh_levels import Meshes
from .progress import Progress
from .pseudo_time import PseudoTime
from .surface.kinematic_condition import Streamlines
from .surface.shape import Shape
from .surface.untangling import untangled

log = logging.getLogger(__name__)

# These are judgements, which bound the time that a hopeless case takes.
MOST_ROUNDS, SHORTEST_STEP, SHORTEST_STAGE = 60, 0.1, 0.06
LENIENCE = 10  # what is left counts in the estimate, so an iteration that stalls may leave more
STAGE_MISS = 0.02  # in half-gaps: enough for a shape that only leads on to the next
# A flow's error bends a slender section, so that of a die with an entry is solved more exactly. It
# takes a third of the rounds, by trial on strips and angles. SLENDER is a reach, in half-gaps.
ROUGH, EXACT, SLENDER = 0.01, 5e-4, 6
SLOWEST_WALL = 0.1  # of the jet's speed: a wall that is slower has no steady shape to be found


class SurfaceNotConverged(SolverError):
    """The iteration has failed. `shape` is the last that continuation reached, if any."""

    def __init__(self, message: str, shape: Shape | None = None) -> None:
        super().__init__(message)
        self.shape = shape


class FreeSurfaceIteration:
    """Finds the shape on one mesh. It leaves the flow in `flow`, and its speed in `case`."""

    def __init__(self, flow: ProfileFlow, meshes: Meshes, case: Case, progress: Progress) -> None:
        self._flow, self._meshes, self.case, self.miss = flow, meshes, case, 0.0
        self._progress = progress

    def solve(self, shape: Shape, stop: float, near: bool) -> Shape:
        """Iterate until the surface moves by less than `stop`, from a `shape` that may be `near`.

        Otherwise it starts from a straight jet, and lets in the swell and the physics by
        continuation.
        """
        flow, case = self._flow, self.case
        if near:
            try:
                return self._iterate(case, shape, 1, stop, near=True)
            except SolverError as error:
                log.info("%s. Starting again from a straight jet", error)
                shape = Shape.straight(shape.prism, shape.inverse)
        done, step, held = 0.0, 0.35 if shape.inverse else 1.0, None
        earlier: list[tuple[float, np.ndarray]] = [(0.0, shape.numbers())]
        while done < 1:
            share = 1.0 if done + 1.2 * step > 1 else done + step
            flow.restore(held)
            try:
                guess = _foreseen(shape, earlier, share)
                stage = eased(self.case, case, share)
                if flow.is_coupled:  # thin walls need all of the tension
                    stage = replace(stage, draw_ratio=case.draw_ratio)
                limit = stop if share == 1 else STAGE_MISS * self._meshes.gap
                shape = self._iterate(stage, guess, share, limit, near=False)
            except SolverError as error:
                step = (share - done) / 2
                log.debug("at %.3g of the way: %s", share, error)
                if step < SHORTEST_STAGE:
                    raise self._stalled(shape if done else None, done, error) from None
                continue
            step, done, held = 1.3 * (share - done), share, flow.held()
            earlier = [earlier[-1], (share, shape.numbers())]
            if done < 1:
                log.info("  continuation: %.0f%% of the way", 100 * done)
        return shape

    def _exactness(self, shape: Shape) -> float:
        """The error that the flow may have, as a share of what the surface still moves."""
        meshes, uneven = self._meshes, shape.prism.offsets is not None
        return EXACT if uneven and meshes.reach > SLENDER * meshes.gap else ROUGH

    def _stalled(self, shape: Shape | None, done: float, error: SolverError) -> SurfaceNotConverged:
        cause, remedy = str(error), "Try a larger lip size, or rounder corners."
        if self._flow.is_coupled:
            more = "a faster" if self.case.draw_ratio else "a"
            remedy = (
                "A thin wall may wrinkle if it leaves the die faster than the rest, or much "
                f"slower. Even out the speeds that `inspect` shows, or try {more} take-up, or a "
                "shorter jet."
            )
        if shape and (slowest := shape.slowest())[0] < 1 - done + SLOWEST_WALL:
            cause = (
                "The die is so far out of balance that the free jet would coil about its wall near "
                f"{self._meshes.where(shape.prism.section.points[slowest[1]])}"
            )
            remedy = "Even out the walls, or hold the jet straight with a take-up."
        stage = done and shortfall(eased(self.case, self.case, done).groups(), self.case.groups())
        where = f"at {stage}" if stage else f"at {done:.0%} of the swell"
        return SurfaceNotConverged(
            f"Continuation from a straight jet stalled {where}. {cause}. {remedy}", shape
        )

    def _iterate(self, case: Case, shape: Shape, share: float, stop: float, near: bool) -> Shape:
        flow, meshes = self._flow, self._meshes
        # The motion of the planes counts by how far it moves the rim, and the speed as a length.
        weights = np.concatenate([np.ones(shape.rim.size + 2), [meshes.reach] * 3, [1]])
        weights[-6:] *= meshes.reach
        cramped, slid, miss = 0, np.zeros(1), 0.01 if near else 0.1
        clock = PseudoTime(case.die.jet_length, meshes.gap, flow.is_coupled, near)
        mixing = Acceleration(weights, meshes.gap, flow.is_coupled)
        for count in range(1, MOST_ROUNDS + 1):
            held = flow.held()
            lines = partial(
                Streamlines,
                shape,
                gap=meshes.gap,
                share=share,
                bends=not case.draw_ratio,
                slid=slid,
                travel=clock.travel,
            )
            accuracy = self._exactness(shape) * max(miss, stop / 3) / meshes.reach * case.mean_speed
            try:
                flow.solve(case, shape, accuracy, lines)
            except SolverError:
                clock.shorten()
                if not flow.is_coupled or clock.has_stalled or count == 1:
                    raise
                flow.restore(held)
                continue
            paths, now_slid = lines(flow.rim_velocity()).followed(flow.tension(case))
            steps = np.append(paths.numbers() - shape.numbers(), flow.speed_correction(case))
            miss, steady = float(np.abs(weights * steps).max()), clock.is_over
            moves = f"  iteration {count}: the surface still moves by {meshes.length(miss)}"
            self._progress.iterated(miss, stop, moves)
            accepted = clock.accepts(shape, paths)
            if clock.has_stalled:
                break
            if not accepted:
                flow.restore(held)
                continue
            slid = now_slid
            if not (steady and clock.is_over):  # each such step has equations of its own
                mixing.forget()
            mixing.record(miss)
            if steady and count > 1 and miss < stop * (LENIENCE if mixing.has_stalled else 1):
                self.case, self.miss = case, miss
                return shape
            if not mixing.goes_on():
                break
            now = np.append(shape.numbers(), math.log(case.mean_speed))
            way = mixing.way(now, steps)
            unmixed = np.array_equal(way, now + steps - now) and paths.tangled_at() is None
            shape, taken = (
                (paths, 1)
                if unmixed
                else untangled(shape, [way[:-1], steps[:-1]], (1.0, SHORTEST_STEP), meshes.at)
            )
            cramped = cramped + 1 if taken < 1 else 0
            if cramped > PATIENCE // 2:
                break
            if case.pressure_drop:
                case = replace(
                    case, mean_speed=case.mean_speed * math.exp(np.clip(taken * way[-1], -1, 1))
                )
        worst = np.abs(steps[: shape.rim.size]).reshape(shape.rim.shape).max(axis=(0, 2)).argmax()
        section = shape.prism.section
        raise SolverError(
            "The free surface did not converge near "
            + meshes.where(section.points[section.rim[worst]])
        )


def eased(last: Case, case: Case, share: float) -> Case:
    """The case a `share` of the way from creeping Newtonian flow, at the speed of the `last`."""

    def between(easy: float, wanted: float) -> float:
        if easy or wanted <= 0:
            return easy + share * (wanted - easy)
        return math.expm1(share * math.log1p(wanted))

    if share < 1:
        inputs, easy = case.inputs(), {"reynolds": 0, "gravity": 0, "thermal_sensitivity": 0}
        easy_values = (easy | case.fluid.newtonian_limit).items()
        changes = {n: between(value, inputs[n]) for n, value in easy_values if inputs.get(n)}
        changes["capillary"] = case.capillary / share
        if case.draw_ratio:
            free = FREE_SPEED * last.mean_speed
            changes["draw_ratio"] = free * (case.draw_ratio / free) ** share
        case = case.changed(**changes, pressure_drop=None)
    return replace(case, mean_speed=last.mean_speed)


def _foreseen(shape: Shape, earlier: list[tuple[float, np.ndarray]], share: float) -> Shape:
    """The secant predictor for the next stage of the continuation."""
    if len(earlier) < 2:
        return shape
    (first, older), (last, newer) = earlier
    guess = shape.with_numbers(newer + (newer - older) * (share - last) / (last - first))
    return guess if guess.tangled_at() is None else shape
