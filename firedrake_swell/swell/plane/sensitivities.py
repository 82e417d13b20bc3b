"""The swell's derivatives by a case's inputs, by the discrete adjoint method.

With the adjoint z of a figure F, the Lagrangian F - z.R is stationary in the unknowns. So its
difference at fixed unknowns gives the derivative, for one residual R for each input and no solve.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from ...die.boundaries import SURFACE, WALL
from ...die.shape import Die
from ...errors import InputError
from ...model.fields import Fields
from ...physics.parameters import declared
from ...physics.thermal import Thermal
from ...results.extrudate import SwellSolution
from ...solvers.steady import SteadySolver
from ..case import INFLOW, Case
from ..varying_inputs import SHAPE, varying_inputs, with_inputs
from .measures.figures import Gauge, goes_by_work
from .measures.goal_functionals import shape_goals

# The step of a difference, as a share of the input. An input that may as well be zero counts as
# at least the second, so that round-off does not swamp its step.
STEP, LEAST_SIZE = 1e-5, 1e-2
MAY_VANISH = ("reynolds", "gravity", "inner_pressure", *declared(Thermal))

Lagrangian = Callable[[Case, np.ndarray, np.ndarray], float]
"""This rank's part of it, from a case, the unknowns and their residual."""


def swell_derivatives(
    solver: SteadySolver,
    adopt: Callable[[Case], None],
    gauge: Gauge,
    solution: SwellSolution,
    case: Case,
    names: Iterable[str],
    adjoint: Fields | None,
) -> dict[str, float] | None:
    """The derivatives by the inputs `names`, or None if the solver cannot give an adjoint.

    `adopt` gives the solver's model the numbers of a case. `adjoint` is the swell's, if that is
    known for the exact Jacobian. Under a given pressure, the speed changes so as to keep that.
    """
    if not (names := list(names)):
        return {}
    driven, inputs = case.pressure_drop is not None, varying_inputs(case)
    if driven:
        case = replace(case, pressure_drop=None, mean_speed=solution.mean_speed)
    lagrangians = _lagrangians(solver, gauge, solution, case, driven, adjoint)
    if lagrangians is None:
        return None
    system, solved = solver.system, solver.system.vector

    def values(other: Case) -> np.ndarray:
        adopt(other)
        with _shaped_as(solver, case.die, other.die) if _reshaped(case, other) else nullcontext():
            vector = solved.copy()
            rows, given = solver.unknowns.constraints(solver.model.given())
            vector[rows] = given
            system.vector = vector
            residual = system.residual(vector)
            return np.array([own(other, vector, residual) for own in lagrangians])

    def slopes(other: Case, step: float) -> np.ndarray:
        return solver.model.comm.allreduce(values(other) - base) / step

    try:
        base = values(case)
        found = {n: slopes(*_nudged(case, n, inputs[n])) for n in names if n != "pressure_drop"}
        if not driven:
            return {name: float(own[0]) for name, own in found.items()}
        swell, drop = slopes(replace(case, mean_speed=case.mean_speed * (1 + STEP)), STEP)
        found["pressure_drop"] = np.array([0.0, -1.0])
        return {name: float(found[name] @ [1, -swell / drop]) for name in names}
    finally:
        adopt(case)
        solver.unknowns.constraints(solver.model.given())
        system.vector = solved


def _lagrangians(
    solver: SteadySolver,
    gauge: Gauge,
    solution: SwellSolution,
    case: Case,
    driven: bool,
    adjoint: Fields | None,
) -> list[Lagrangian] | None:
    """That of the swell ratio, and that of the pressure drop if the flow is `driven` by it."""
    system, unknowns, nothing = solver.system, solver.unknowns, solver.model.at_rest()
    by_work = driven and goes_by_work(case)
    working = np.zeros(unknowns.size)
    working[unknowns.velocity_rows[~solver.model.drawn]] = by_work
    if by_work:
        system.watch(working * system.vector)
    if adjoint is None:
        system.linearise_exactly()
    swell = replace(nothing, displacement=shape_goals(solver.model, solution, case)[0])
    adjoint = adjoint or solver.sensitivity(swell)
    if adjoint is None:
        return None
    of_swell = unknowns.pack(adjoint)
    # The jet's end keeps its height on the reference mesh, and no input fixes its displacement.
    lagrangians: list[Lagrangian] = [lambda _, __, residual: -float(of_swell @ residual)]
    if not driven:
        return lagrangians
    weights = -gauge.at_outlet if by_work else gauge.drop_weights
    gradient = pressures = unknowns.pack(replace(nothing, pressure=weights))
    if by_work:
        gradient = pressures + system.reaction_gradient() / (case.mean_speed * case.die.exit_area)
        for take_up in list(solver.take_ups.values())[:1]:
            system.watch(take_up.weights)
            system.forget_jacobian()
    if (of_drop := system.solve_transposed(gradient)) is None:
        return None

    def drop(other: Case, vector: np.ndarray, residual: np.ndarray) -> float:
        work = (working * vector) @ system.reactions() if by_work else 0
        flow_rate = other.mean_speed * other.die.exit_area
        return work / flow_rate + pressures @ vector - of_drop @ residual

    return [*lagrangians, drop]


def _nudged(case: Case, name: str, value: float) -> tuple[Case, float]:
    """The case with a little more of one input, or else less; and the step."""
    step = STEP * (max(abs(value), LEAST_SIZE * (name in MAY_VANISH)) or LEAST_SIZE)
    try:
        return with_inputs(case, {name: value + step}), step
    except InputError:
        return with_inputs(case, {name: value - step}), -step


def _reshaped(case: Case, other: Case) -> bool:
    before, after = case.inputs(), other.inputs()
    return any(before.get(name) != after.get(name) for name in SHAPE)


@contextmanager
def _shaped_as(solver: SteadySolver, die: Die, other: Die) -> Iterator[None]:
    """Move the mesh of `die` into the shape of an `other` that is nearly the same."""
    model, frame = solver.model, solver.frame
    ends = [model.nodes.patches[label].points[:, [0, -1], 0] for label in (WALL, SURFACE)]
    moved = partial(_moved, die, other, np.unique(np.concatenate(ends)))
    faster, speed_up = _inlet_speed(other) / _inlet_speed(die), model.stabiliser.speed_up

    def take(points: np.ndarray, own: Die) -> None:
        model.nodes.fill(frame.mesh.coordinates, points)
        if frame.spines and model.spines and own.inner_radius:
            frame.spines.inner.assign(own.inner_radius)
            frame.spines.reach.assign(model.spines.reach * own.half_gap / die.half_gap)

    take(moved(model.nodes.points), other)
    model.stabiliser.speed_up = speed_up / faster
    try:
        with (
            model.with_points(moved, other.half_gap),
            model.at({INFLOW: faster * model.values[INFLOW]}),
        ):
            yield
    finally:
        take(model.nodes.points, die)
        model.stabiliser.speed_up = speed_up


def _inlet_speed(die: Die) -> float:
    bore, power = die.inner_radius or 0, 2 if die.symmetry == "round" else 1
    return (1 - bore**power) / (die.contraction**power - bore**power)


def _moved(die: Die, other: Die, columns: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Points of `die`, in the `other`.

    Each of the `columns` of cells stretches evenly, or it could not hold a linear pressure.
    """
    x, y = np.moveaxis(points, -1, 0)
    along = np.interp(x, columns, _shifts(die, other, columns))
    widening = (other.contraction - die.contraction) / (die.contraction - 1 or 1)
    across = np.maximum(y - 1, 0) * widening
    if bore := die.inner_radius:
        narrowing = ((other.inner_radius or 0) - bore) / (1 - bore)
        across += np.maximum(1 - y, 0) * narrowing
        reach = min(1 - bore, die.length, die.jet_length)  # the lips' cells go by the gap
        along -= narrowing * x * np.maximum(1 - (x / reach) ** 2, 0) ** 2
    return points + np.stack([along, across], axis=-1)


def _shifts(die: Die, other: Die, x: np.ndarray) -> np.ndarray:
    """How far each `x` moves. Cells at a corner keep their length, and a taper stays straight."""
    old, new = (np.array([*own.wall, (own.jet_length, 1)]) for own in (die, other))
    at_corners = new[:, 0] - old[:, 0]
    shifts = np.full(x.shape, at_corners[0])
    for (start, end), stretch in zip(pairwise(old), np.diff(at_corners), strict=True):
        share = np.clip((x - start[0]) / ((end[0] - start[0]) or 1), 0, 1)
        shifts += stretch * (share**2 * (3 - 2 * share) if start[1] == end[1] else share)
    return shifts
