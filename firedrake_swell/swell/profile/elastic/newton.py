"""Newton's method for an elastic profile, with a step limiter and pseudo-transient continuation."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ....errors import SolverError
from ....meshing.prisms.linear_motion import LinearMotion
from ....physics.square_root_3d import WIDTH, as_matrix
from ....solvers.nonlinear import step_limiter as limits
from ...case import Case
from ..flow.polymer import Polymer
from ..flow.solver import ProfileFlow
from ..mesh_levels import Meshes
from ..pseudo_time import NEAR, PseudoTime
from ..surface.kinematic_condition import Streamlines
from ..surface.rigid_body_motion import RigidMotion
from ..surface.shape import Shape
from ..surface.untangling import untangled
from .krylov import CoupledKrylov
from .law import compiled_law
from .linearisation import Linearisation, State

log = logging.getLogger(__name__)

# All of these were set by trial.
STEEPEST = 6  # the slope of the surface; the flow that it loses counts in the estimate
CORNER_LIP = 0.3  # half-gaps: thinner layers do not resolve a corner, and fail at a sharp one
MOST_INVERSE_STEP, SHORTEST_SHARE = 10.0, 0.01
SHORT_INVERSE_STEP, MOST_SHORT_STEPS = 4.0, 3  # so many steps that are so short end the attempt
MOST_CUT = 0.35  # of the inverse step
SLOWEST_RIM = 0.05  # of the typical speed
MOST_SPEEDS = 10
CURLING = 0.1  # of the linear tolerance, for a jet that may curl: that hardly shows in the residual
CURLING_HELD = 2  # half-gaps: further on, its surface must keep up with its bend
ASKEW = 0.05  # radians: a smaller turn of the planes waits, since each disturbs the next step
LEFT = 0.3  # of Newton's last move of the surface: about the most that it leaves
STALE = 0.1  # a change in the inverse step, which the preconditioner does not outlast
# Single nodes of the conformation may be left to change, once a step changes the velocity by less
# than this share of the typical speed. For a rough solution it may be such a step of pseudo-time.
CALM_SPEED, CALM_INVERSE_STEP = 0.01, 0.1


class Iterate(NamedTuple):
    """The unknowns: the `shape`, this rank's `vector` of the flow, its modes, and the mean `speed`.

    `miss` is about the error that Newton's method has left in the surface.
    """

    shape: Shape
    vector: np.ndarray
    conformation: np.ndarray
    speed: float
    miss: float = 0.0


class Step(NamedTuple):
    """The measures of a whole step: its `size` for the limiter, and `where` that is largest.

    `speed` is its largest change in the velocity, over the typical speed, and `move` the surface's.
    """

    size: float
    speed: float
    move: float
    where: np.ndarray


class ElasticNewton:
    """Solves for the `flow`, its `polymer` and its shape. `tell` gets each move of the surface.

    After a solve, `steps` are those that it took.
    """

    _motion: LinearMotion

    def __init__(
        self, flow: ProfileFlow, polymer: Polymer, meshes: Meshes, tell: Callable[[float], None]
    ) -> None:
        self._flow, self._polymer, self._meshes, self._tell = flow, polymer, meshes, tell
        self._krylov, self.steps = CoupledKrylov(flow, polymer.conformation.size), 0

    def load(self, case: Case, now: Iterate) -> State:
        """Give the flow these unknowns."""
        flow, polymer = self._flow, self._polymer
        flow.system.vector, polymer.conformation = now.vector, now.conformation
        flow.pose(replace(case, mean_speed=now.speed), now.shape)
        return State(flow, polymer, compiled_law(polymer.fluid))

    def solve(
        self, case: Case, now: Iterate, stop: float, most: int, inverse_step: float = 0.0
    ) -> Iterate:
        """Take at `most` so many steps, until the surface is within `stop`.

        If that is infinite, the solution is only rough. The first step is one of pseudo-time, in
        which the liquid crosses one over `inverse_step` cells. Under a given pressure, each
        solution corrects the speed for the next.
        """
        self._krylov.strictness = CURLING if self._meshes.may_curl(case) else 1.0
        for _ in range(MOST_SPEEDS):
            now = self._at_its_speed(case, now, stop, most, inverse_step)
            now = self._in_its_own_planes(now, not case.draw_ratio, 0)
            if not case.pressure_drop:
                return now
            self.load(case, now)
            faster = self._flow.speed_correction(replace(case, mean_speed=now.speed))
            if abs(faster) < stop:
                return now
            now, inverse_step = now._replace(speed=now.speed * math.exp(np.clip(faster, -1, 1))), 0
        raise SolverError("The flow rate for the given pressure was not found")

    def _at_its_speed(
        self, case: Case, now: Iterate, stop: float, most: int, inverse_step: float
    ) -> Iterate:
        length, thin, rough = case.die.jet_length, self._flow.is_coupled, math.isinf(stop)
        clock, self.steps, where = PseudoTime(length, self._meshes.gap, thin, near=True), 0, ""
        short = 0
        self._krylov.forget()
        while self.steps < most and not clock.has_stalled:
            if rough and thin:  # a wall may pass close to buckling
                clock.travel = min(clock.travel, NEAR * length)
            used, steady = inverse_step, clock.is_over and not inverse_step
            now, step = self._stepped(case, now, used, clock)
            self.steps, where = self.steps + 1, self._meshes.at(step.where)
            self._tell(step.move)
            small = step.size < limits.ROUGH_STEP and used < limits.SMALL_INVERSE_STEP
            calm = step.speed < CALM_SPEED and step.size < limits.AIMED_STEP
            if rough and (small or (calm and used < CALM_INVERSE_STEP)):
                return now
            if steady and (miss := step.move * (LEFT if small else 1)) < stop and (small or calm):
                return now._replace(miss=miss)
            if (short := short + (used > SHORT_INVERSE_STEP)) > MOST_SHORT_STEPS:
                break
            if not used and step.speed < CALM_SPEED and step.size < 2 * limits.LONGEST_STEP:
                continue  # single nodes need no pseudo-time
            inverse_step = _next_inverse_step(used, step.size)
            if abs(inverse_step - used) > STALE * (1 + used) or step.size > limits.LONGEST_STEP:
                self._krylov.forget()
        raise SolverError(f"Newton's method did not converge{where}")

    def with_more_diffusion(self, case: Case, now: Iterate) -> Shape:
        """The shape of a solution if its damping's diffusion were doubled, to first order."""
        linear, solved = self._linearised(case, now, self.load(case, now), 0.0, math.inf)
        vector, _ = solved(linear.of_diffusion())
        return replace(now.shape, rim=now.shape.rim + linear.rim_move(vector))

    def release(self) -> None:
        self._krylov.release()

    def _linearised(
        self, case: Case, now: Iterate, state: State, inverse_step: float, travel: float
    ) -> tuple[Linearisation, Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]]:
        """The Jacobian, and its solver, which gives the changes in the flow and in the modes."""
        flow, bends = self._flow, not case.draw_ratio
        case, shape = replace(case, mean_speed=now.speed), now.shape
        velocity, gap = flow.rim_velocity(), self._meshes.gap
        lines = Streamlines(shape, velocity, gap, 1, bends, 0, travel, STEEPEST, CORNER_LIP)
        held = CURLING_HELD * gap if self._meshes.may_curl(case) else math.inf
        lines.damping += inverse_step * _crossings(shape, velocity / self._polymer.speed, held)
        if self._krylov.is_forgotten:  # its factors are lagged too
            planes = shape.across[shape.prism.lip :]
            self._motion = LinearMotion(shape.prism.section, planes, flow.model.comm)
        linear = Linearisation(state, lines, self._motion, inverse_step)
        prepare = partial(flow.linearise_walls, case, lines)
        return linear, lambda given: linear.split(self._krylov.solve(linear, given, prepare))

    def _stepped(
        self, case: Case, now: Iterate, inverse_step: float, clock: PseudoTime
    ) -> tuple[Iterate, Step]:
        flow, state, shape = self._flow, self.load(case, now), now.shape
        linear, solved = self._linearised(case, now, state, inverse_step, clock.travel)
        flow.system.monitor(self.steps, linear.residual_norm())
        try:
            vector, conformation = solved(linear.right_side())
        except SolverError:  # only then, since a cut can lead a thin wall to another shape
            cut = state.modes.with_limited_stretch()
            changed = (cut != now.conformation).any(axis=2)
            if (where := flow.model.nodes.first_of(self._polymer.points[changed])) is None:
                raise
            self._krylov.forget()
            return now._replace(conformation=cut), Step(limits.AIMED_STEP, 1, 0, where)
        rim = linear.miss + linear.rim_move(vector)
        step = self._measured(state, vector, conformation, np.abs(rim).max())
        log.debug(
            "    %d iterations, inverse step %.3f: %s", self._krylov.iterations, inverse_step, step
        )
        if not clock.accepts(shape, replace(shape, rim=shape.rim + rim)):
            self._krylov.forget()
            return now, step._replace(size=limits.AIMED_STEP)
        longest = min(limits.LONGEST_STEP / (step.size or 1), 1)
        way = np.append(rim, 0 * shape.motion.numbers())
        shape, share = untangled(shape, [way], (longest, SHORTEST_SHARE), self._meshes.at)
        if share < longest:
            step = step._replace(size=max(step.size, 2 * limits.LONGEST_STEP))
        vector, conformation = (
            state.vector + share * vector,
            now.conformation + share * conformation,
        )
        now = Iterate(shape, vector, conformation, now.speed)
        return self._in_its_own_planes(now, not case.draw_ratio, ASKEW), step

    def _in_its_own_planes(self, now: Iterate, bends: bool, least: float) -> Iterate:
        """The same jet in the planes that its far motion carries along, unless those tangle.

        It keeps its own, unless the last would turn by more than the `least` angle.
        """
        flow, shape = self._flow, now.shape
        far = shape.far_motion(flow.rim_velocity(now.vector))
        numbers = far.numbers() * [1, 1, 1, bends, bends]
        change = np.abs(numbers - shape.motion.numbers())
        if max(*change[:2], *(change[2:] * shape.prism.planes[-1])) <= least:
            return now
        turned = shape.carried_by(RigidMotion.of(numbers))
        if turned.tangled_at() is not None:
            return now
        vector, moves = now.vector.copy(), flow.layout.mine(turned.points - shape.points)
        vector[flow.unknowns.velocity_rows] += np.cross(far.spin, moves)
        return now._replace(shape=turned, vector=vector)

    def _measured(
        self, state: State, vector: np.ndarray, conformation: np.ndarray, move: float
    ) -> Step:
        """A square root's change is over the sum of its stretch and its mode's mean one."""
        times, nodes, polymer = state.modes.times, self._flow.model.nodes, self._polymer
        by_mode = (*conformation.shape[:2], len(times), WIDTH)
        now, change = (
            times * np.linalg.norm(as_matrix(own.reshape(by_mode)), axis=(3, 4))
            for own in (state.modes.conformation, conformation)
        )
        mean = nodes.comm.allreduce(now.sum(axis=(0, 1))) / nodes.total(now[..., 0].size)
        changes = (change / (2 + (now + mean) / 2)).max(axis=2)
        if not math.isfinite(nodes.total(float(changes.sum())) + move):
            raise SolverError("The equations gave a NaN")
        largest = nodes.largest(changes)
        speed = nodes.largest(vector[self._flow.unknowns.velocity_rows]) / polymer.speed
        where = nodes.first_of(polymer.points[changes >= largest])
        assert where is not None
        return Step(max(largest, limits.SPEED_WEIGHT * speed), speed, float(move), where)


def _crossings(shape: Shape, velocity: np.ndarray, held: float) -> np.ndarray:
    """The rim's time from each station to the next, over its slab's at a `velocity` of one.

    The surface and the modes must share their pseudo-time. A surface that ran ahead of its stress
    would be unstable. Beyond the distance `held`, it moves as if at that velocity.
    """
    x = shape.prism.stations[shape.prism.lip + shape.prism.jet_slabs]
    onward = velocity[..., 0].mean(axis=1)
    onward = np.maximum((onward[1:] + onward[:-1]) / 2, SLOWEST_RIM)
    onward[x[:, 1:].ravel() > held] = 1
    return (np.diff(x) / np.ptp(x, axis=1, keepdims=True)).ravel() / onward


def _next_inverse_step(used: float, size: float) -> float:
    """The plane's rule, but a short step lengthens more slowly."""
    least = used * min(size / limits.AIMED_STEP, MOST_CUT) * (used > CALM_INVERSE_STEP)
    return float(np.clip(limits.next_inverse_step(used, size), least, MOST_INVERSE_STEP))
