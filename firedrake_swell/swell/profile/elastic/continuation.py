"""An elastic jet on one mesh: from a guess, or else by continuation from a Newtonian jet."""

import contextlib
import logging
import math
from dataclasses import replace
from typing import cast

import numpy as np

from ....errors import SolverError
from ....physics.fluids import Newtonian
from ....physics.fluids.viscoelastic import Viscoelastic
from ....physics.log_conformation import by_mode
from ....physics.square_root_3d import WIDTH, along_x, from_logarithm, strain_rate
from ....solvers.nonlinear.continuation import shortfall
from ...case import Case, advice
from ..flow.solver import ProfileFlow
from ..free_surface_iteration import STAGE_MISS, FreeSurfaceIteration, SurfaceNotConverged, eased
from ..mesh_levels import Meshes
from ..progress import Progress
from ..surface.shape import Shape
from .damping import MOST_DAMPING, USUAL_DAMPING
from .newton import ElasticNewton, Iterate

log = logging.getLogger(__name__)

# Stages are steps in log(1 + Wi rate) of the slowest mode: the first, the shortest, the longest.
# All of these were set by trial.
FIRST_STAGE, SHORTEST_STAGE, LONGEST_STAGE = 0.4, 0.08, 1.6
FIRST_INVERSE_STEP = 1.0  # for a guess from another mesh
MOST_STEPS_OF_STAGE, MOST_STEPS_OF_RELEASE = 12, 9
# The damping's solvent makes most of a coarse mesh's error, so it is cut to one of these shares.
LESS_DAMPING = 0.1, 0.4
COARSE_LIP = 0.1  # half-gaps: the solvent of a larger lip reaches further, and is cut further


class ElasticIteration:
    """Finds the shape on one mesh. It leaves the flow in `flow`, and its speed in `case`.

    If a guess fails, it `starts_again` or gives up. If it `lessens` the damping at the end,
    `more_damped` has the shape before that, and its damping. `more_diffused` has that with twice
    the damping's diffusion. If it `has_stopped_short`, the flow and the case are those of the last
    stage that it reached.
    """

    def __init__(
        self,
        flow: ProfileFlow,
        meshes: Meshes,
        case: Case,
        progress: Progress,
        starts_again: bool,
        lessens: bool,
    ) -> None:
        self._starts_again, self._lessens, self.has_stopped_short = starts_again, lessens, False
        self.more_damped: tuple[Shape, float] | None = None
        self.more_diffused: Shape | None = None
        assert flow.polymer is not None
        self._flow, self._polymer, self._meshes = flow, flow.polymer, meshes
        self.case, self.miss, self._progress, self._stop = case, 0.0, progress, math.inf
        self._newton = ElasticNewton(flow, self._polymer, meshes, self._tell)
        self._most = flow.system.configured_snes().getTolerances()[3]
        self._rate = 3 * case.mean_speed / self._polymer.stabiliser.depth  # about a wall's

    def solve(self, shape: Shape, stop: float, near: bool) -> Shape:
        """Solve until the surface is within `stop`, from a `shape` whose flow may be `near`."""
        flow, polymer, self._stop, found = self._flow, self._polymer, stop, None
        try:
            if near and polymer.conformation.any():
                guess = Iterate(
                    shape, flow.system.vector, polymer.conformation, self.case.mean_speed
                )
                try:
                    found = self._from_guess(guess)
                except SolverError as error:
                    if not self._starts_again:
                        raise
                    log.info("%s. Starting again from a Newtonian jet", error)
            if found is None:
                polymer.damp(USUAL_DAMPING)
                flow.restore(None)
                found = self._continued(Shape.straight(shape.prism, shape.inverse))
            if self._lessens:
                found = self._with_less_damping(found)
            if not shape.inverse:
                with contextlib.suppress(SolverError):
                    self.more_diffused = self._newton.with_more_diffusion(self.case, found)
            self._newton.load(self.case, found)
        finally:
            self._newton.release()
        self.case, self.miss = replace(self.case, mean_speed=found.speed), found.miss
        return found.shape

    def _from_guess(self, guess: Iterate) -> Iterate:
        """Solve from another mesh's solution; if need be, by way of more damping."""
        newton, polymer, case = self._newton, self._polymer, self.case
        while True:
            try:
                return newton.solve(case, guess, self._stop, self._most, FIRST_INVERSE_STEP)
            except SolverError as error:
                if polymer.damping >= MOST_DAMPING:
                    raise
                log.info("%s. Trying more damping", error)
            polymer.damp(USUAL_DAMPING if polymer.diffusion < USUAL_DAMPING else MOST_DAMPING)

    def _with_less_damping(self, found: Iterate) -> Iterate:
        """Take off as much of the damping as one step can, and keep the shape that it had."""
        polymer, damping, prism = self._polymer, self._polymer.damping, found.shape.prism
        coarse = max(prism.planes[prism.planes > 0][0] / (COARSE_LIP * self._meshes.gap), 1)
        least, some = LESS_DAMPING
        for size in (least / coarse**2 * damping, some * damping):
            polymer.damp(size)
            try:
                less = self._newton.solve(self.case, found, self._stop, MOST_STEPS_OF_RELEASE)
            except SolverError as error:
                log.debug("at a damping of %g: %s", polymer.damping, error)
                continue
            self.more_damped = found.shape, damping
            return less
        polymer.damp(damping)
        return found

    def _continued(self, straight: Shape) -> Iterate:
        newton, whole = self._newton, math.log1p(self._rate * self._fluid.longest_time)
        earlier, done, step = [(0.0, self._newtonian(straight))], 0.0, FIRST_STAGE / whole
        while done < 1:
            share = 1.0 if done + 1.2 * step > 1 else done + step
            stage, last = self._stage(share), share == 1
            guess = _scaled(_foreseen(earlier, share), *self._sizes(stage))
            try:
                stop, most = (self._stop, self._most) if last else (math.inf, MOST_STEPS_OF_STAGE)
                found = newton.solve(stage, guess, stop, most)
            except SolverError as error:
                log.debug("at %.3g of the way: %s", share, error)
                if (step := (share - done) / 2) * whole < SHORTEST_STAGE:
                    raise self._stalled(earlier[-1][1], done, error) from None
                continue
            growth = 1.5 if newton.steps < 3 else 1.2 if newton.steps < 5 else 0.8
            step, done = min(growth * (share - done), LONGEST_STAGE / whole), share
            earlier = [earlier[-1], (share, _scaled(found, *(1 / s for s in self._sizes(stage))))]
            if not last:
                log.info("  continuation: %.0f%% of the way", 100 * done)
        return found

    @property
    def _fluid(self) -> Viscoelastic:
        return cast(Viscoelastic, self.case.fluid)

    def _newtonian(self, straight: Shape) -> Iterate:
        """The jet at Wi = 0, where each mode's unknown is twice the rate of strain."""
        flow, easy = self._flow, self._stage(0)
        plain = FreeSurfaceIteration(
            flow, self._meshes, replace(easy, fluid=Newtonian()), self._progress
        )
        shape = plain.solve(straight, STAGE_MISS * self._meshes.gap, near=False)
        found = Iterate(shape, flow.system.vector, 0 * self._polymer.conformation, easy.mean_speed)
        gradient = self._newton.load(easy, found).kinematics.gradient
        rates = np.tile(strain_rate(gradient), len(self._polymer.reduction.kept))
        return _scaled(found._replace(conformation=rates), *(1 / s for s in self._sizes(easy)))

    def _stage(self, share: float) -> Case:
        """The case a `share` of the way. Its take-up is whole from the start."""
        case, top = self.case, self._rate * self._fluid.longest_time
        if share == 1:
            return case
        stage = replace(eased(case, case, max(share, 1e-3)), draw_ratio=case.draw_ratio)
        scale = math.expm1(share * math.log1p(top)) / top
        return stage.changed(weissenberg=scale * self._fluid.weissenberg)

    def _sizes(self, stage: Case) -> tuple[np.ndarray, np.ndarray]:
        """The sizes of the flow's and the modes' unknowns, which go by the wall's shear."""
        sheared, unknowns = stage.fluid.simple_shear(np.array([self._rate])), self._flow.unknowns
        tensors = along_x(by_mode(sheared.memory)[0], np.eye(2)[:1])
        modes = [
            np.linalg.norm(from_logarithm(own, cast(Viscoelastic, mode).weissenberg))
            for own, (_, mode) in zip(tensors, stage.fluid.parts(), strict=True)
        ]
        vector = np.ones(unknowns.size)
        vector[unknowns.pressure_rows] = sheared.shear_stress[0]
        return vector, np.repeat(np.take(modes, self._polymer.reduction.kept), WIDTH)

    def _stalled(self, last: Iterate, done: float, error: SolverError) -> SurfaceNotConverged:
        """The error. The flow is left with the `last` stage's solution, if that can be finished."""
        stage, case = self._stage(done), self.case
        with contextlib.suppress(SolverError):
            guess = _scaled(last, *self._sizes(stage))
            found = self._newton.solve(stage, guess, self._stop, MOST_STEPS_OF_STAGE)
            self._newton.load(stage, found)
            self.case, self.miss = replace(stage, mean_speed=found.speed), found.miss
            self.has_stopped_short = True
        where = shortfall(stage.groups(), case.groups())
        return SurfaceNotConverged(
            f"Continuation from a Newtonian jet stalled at {where}. {error}. {advice(case)}",
            last.shape,
        )

    def _tell(self, move: float) -> None:
        moves = f"  step {self._newton.steps}: the surface moves by {self._meshes.length(move)}"
        self._progress.iterated(move, self._stop, moves)


def _scaled(own: Iterate, vector: np.ndarray, conformation: np.ndarray) -> Iterate:
    return own._replace(vector=own.vector * vector, conformation=own.conformation * conformation)


def _foreseen(earlier: list[tuple[float, Iterate]], share: float) -> Iterate:
    """The secant predictor for the next stage."""
    (first, old), (last, new) = earlier[0], earlier[-1]
    if first == last:
        return new
    reach = (share - last) / (last - first)

    def beyond(older: np.ndarray, newer: np.ndarray) -> np.ndarray:
        return newer + reach * (newer - older)

    shape = new.shape.with_numbers(beyond(old.shape.numbers(), new.shape.numbers()))
    if shape.tangled_at() is not None:
        return new
    vector, conformation = (
        beyond(old.vector, new.vector),
        beyond(old.conformation, new.conformation),
    )
    return Iterate(shape, vector, conformation, new.speed)
