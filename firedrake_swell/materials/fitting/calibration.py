"""Adjusting a material until the solver gives the swells that were measured. It needs Firedrake.

It is the Gauss-Newton method in a trust region. Each step solves every row once, from that row's
last solution, and takes the swell's derivatives from the adjoint. Ranks share the rows out.
"""

import contextlib
import logging
from collections.abc import Callable
from typing import Any

import numpy as np
from firedrake import COMM_SELF, COMM_WORLD

from ...errors import InputError, SolverError
from ...solvers.presets import SolverOptions
from ...swell.plane.problems import Problems
from ...swell.plane.steady.solver import PlaneSolver
from ...swell.setup import MeshOptions, Setup
from .estimation import Outcome, cost, fitted
from .experiments.swell import MeasuredSwell, Solved
from .least_squares import NEAR_BEST
from .material import Material
from .nonlinear_fit import TRIED, Search

log = logging.getLogger(__name__)

MOST_SOLVES, FOR_A_MODEL = 14, 4  # of each row; and those that must be left, to try another model
FIRST_REACH = 0.8  # of a step, in the logarithm of any number
# A step that moves no swell and no number by more than these shares is taken without a solve.
SETTLED_SWELL, SETTLED_NUMBER = 0.004, 0.15
LEAST_GAIN = 0.5  # in the sum of squares over the noise: a longer step for less is not taken

Start = Callable[[str], tuple[Material, Search]]
"""A model's material as the other experiments have it, and the search that fitted it to those."""


def calibrated(start: Start, model: str | None, swell: MeasuredSwell) -> Outcome:
    """The best fit of that `model`, or else of the first that serves. Call it on all ranks.

    Each mode gets numbers of its own only if no model serves with common ones.
    """
    best, enough = _Adjustment(*start(model or TRIED[0]), swell), NEAR_BEST * swell.noise
    for other in () if model else TRIED[1:]:
        if best.miss <= enough or swell.solves > MOST_SOLVES - FOR_A_MODEL:
            break
        log.info("trying the %s fluid", other)
        with contextlib.suppress(SolverError, InputError):
            found = _Adjustment(*start(other), swell)
            best = found if NEAR_BEST * found.miss < best.miss else best
    swell.solved = best.solved
    if best.miss > enough:
        best.go_on_by_mode()
    swell.settled = best.settled
    return best.outcome


class _Adjustment:
    """The fit of one model. `miss` is the rms error of its swells, which were `solved` for."""

    outcome: Outcome

    def __init__(self, material: Material, search: Search, swell: MeasuredSwell) -> None:
        stage = search.stage._replace(experiments=[*search.stage.experiments, swell])
        self._search, self._swell, self._jets = search._replace(stage=stage), swell, _Jets(swell)
        self._jets.solve(material)
        self._iterate(material)

    def go_on_by_mode(self) -> None:
        material = self.outcome.material
        common = [name for name in self._search.varied(material) if name in material.numbers]
        if common and material.mode_count > 1:
            self._iterate(material.by_mode(common))

    def _iterate(self, material: Material) -> None:
        swell, stage, reach = self._swell, self._search.for_material(material), FIRST_REACH
        self.settled = False
        while not self.settled:
            outcome = fitted(material, stage, reach)
            trial = material.changed(COMM_WORLD.bcast(dict(outcome.material.numbers)))
            step = max(abs(np.log(trial.numbers[n] / material.numbers[n])) for n in stage.free)
            change = np.abs(np.log(swell.predicts(trial) / swell.predicts(material))).max()
            before = cost(material, outcome)
            if change < SETTLED_SWELL and step < SETTLED_NUMBER:
                material, self.settled = trial, True
            elif COMM_WORLD.bcast(before - cost(trial, outcome) < LEAST_GAIN):
                self.settled = True
            elif swell.solves >= MOST_SOLVES:
                break
            elif self._improves(trial, outcome, before):
                material, reach = trial, max(reach, 1.5 * step)
            else:
                reach = step / 2.5
        self.outcome, self.solved = outcome._replace(material=material), swell.solved
        self.miss = _rms(swell, material)

    def _improves(self, trial: Material, outcome: Outcome, before: float) -> bool:
        """Solve for the `trial`. If it is no better, the experiment keeps the last solutions."""
        solved = self._swell.solved
        try:
            self._jets.solve(trial)
            if COMM_WORLD.bcast(cost(trial, outcome) < before):
                return True
        except SolverError as error:
            log.info("a step was too long: %s", error)
        self._swell.solved = solved
        return False


def _rms(swell: MeasuredSwell, material: Material) -> float:
    return float(np.sqrt(np.mean(swell.misses([material]) ** 2)))


class _Jets:
    """A solver for each row that this rank has. Rows with the same jet share one."""

    def __init__(self, swell: MeasuredSwell) -> None:
        conditions = np.nan_to_num(np.column_stack([np.delete(swell.rows, 1, 1), swell.kelvins]))
        _, first, which = np.unique(conditions, axis=0, return_index=True, return_inverse=True)
        self._swell, self._solved_as = swell, first[which].tolist()
        setup = Setup(MeshOptions(), SolverOptions(), COMM_SELF)
        mine = first[::-1][COMM_WORLD.rank :: COMM_WORLD.size].tolist()
        self._solvers = {row: PlaneSolver(Problems(setup)) for row in mine}

    def solve(self, material: Material) -> None:
        """Give the experiment its solutions. If any row fails, every rank raises that."""
        swell, found = self._swell, dict[int, Any]()
        swell.solves += 1
        for row in self._solvers:
            try:
                found[row] = self._solved(row, material)
            except Exception as error:  # the other ranks must not be left waiting
                found[row] = _about(error, swell.rows[row, 0])
                break
        found = {row: own for part in COMM_WORLD.allgather(found) for row, own in part.items()}
        for failure in (own for own in found.values() if isinstance(own, Exception)):
            raise failure
        swell.solved = [found[row] for row in self._solved_as]
        log.info(
            "solve %d: the swells are within %.1f%% rms", swell.solves, 100 * _rms(swell, material)
        )

    def _solved(self, row: int, material: Material) -> Solved:
        solver, inputs = self._solvers[row], self._swell.inputs(material)[row]
        case = solver.prepared(self._swell.case(material, row))
        wanted = [name for name, value in inputs.items() if value]
        jet = solver.solve(case, None, estimate=True, stability=False, sensitivities=wanted)
        if jet.sensitivities is None:
            raise SolverError("It has no adjoint.")
        return Solved(jet.swell_ratio, inputs, jet.sensitivities, jet.error_estimate or 0.0)


def _about(error: Exception, rate: float) -> Exception:
    """The error with its row, and without a solution, so that it can go to other ranks."""
    where = f"The swell at an apparent shear rate of {rate:.3g} 1/s"
    if isinstance(error, SolverError):
        return SolverError(f"{where} was not found. {error.cause or error} Or leave that row out.")
    return InputError(f"{where}: {error}") if isinstance(error, InputError) else error
