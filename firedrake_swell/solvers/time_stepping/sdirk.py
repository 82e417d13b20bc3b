"""Implicit time steps for flow and shape together, by Alexander's two-stage SDIRK method.

It is of second order and L-stable, so the smallest cells at a lip do not limit the step. Its stages
share a Jacobian, and it needs no history.
"""

import math
from dataclasses import replace

import numpy as np

from ...errors import SolverError
from ...model.fields import Fields, Pace, TimeLevel
from ...model.model import Model
from ..nonlinear.continuation import continue_from
from ..presets import SolverOptions
from .step_size_control import StepSizeController
from .time_scales import fast_rate
from .unsteady import UnsteadySystem, check_in_time
from .volume_balance import VolumeMonitor

GAMMA = 1 - math.sqrt(0.5)  # the first stage's share of the step
REACH = (1 - GAMMA) / GAMMA  # how far the second stage's past lies along the first one's change
# Judgements, in units of the flow's fast rate: the first step, an instant, and the shortest step.
FIRST_STEP, INSTANT, SHORTEST_STEP = 0.1, 1e-7, 1e-7
JUMP = 1e-5  # an error that is still too large in so short a step is a jump, as of a given inflow
# Below this share of solvent, the first step takes any recoil whole, at these lengths in turn.
LEAST_SOLVENT, RECOIL_STEPS = 0.01, (1, 4, 16)
MOST_HALVINGS = 12  # of a step whose length is given, where Newton's method fails


class ImplicitSolver(UnsteadySystem):
    conserves_volume = True

    def __init__(self, model: Model, options: SolverOptions) -> None:
        super().__init__(model, options, "implicit")
        self.volume = VolumeMonitor(model)

    def stick_slip(self) -> Fields:
        """The steady flow with the surface held flat."""
        model, system = self.model, self.system
        model.place_outlets(model.nodes.points)
        system.vector = np.zeros(self.unknowns.size)
        self.set_past(system.vector, 0.0)
        with model.at(model.easy_values):
            self._attempt_flat(rough=False)
        start = model.values | model.easy_values
        continue_from(model, system, lambda: self._attempt_flat(False, False), start, self.unknowns)
        return self.fields

    def start(self, level: TimeLevel, dt: float | None, tolerance: float) -> TimeLevel:
        """Make ready to step on from `level`: by `dt`, or else by steps that suit `tolerance`."""
        model = self.model
        check_in_time(model)
        model.place_outlets(model.nodes.points)
        rate = fast_rate(model, level.fields)
        # Without solvent the velocity, like the pressure, only serves to keep a balance.
        ignored = ["velocity"] * self._recoils
        self._given_step, self._controller = dt, StepSizeController(model, tolerance, rate, ignored)
        self._slope = np.zeros(self.unknowns.size)
        self.system.forget_jacobian()
        if level.pace.next_step:
            return level
        fields = level.fields if self._recoils else self._consistent(level, rate / INSTANT)
        pace = Pace(FIRST_STEP / fast_rate(model, fields))
        return replace(level, fields=fields, rates=(), change=np.inf, pace=pace)

    def solve_steady(self) -> None:
        """Solve for the steady flow from the last level, so that its adjoints can be had."""
        self.set_past(self.system.vector, 0.0)
        self._attempt()

    def _consistent(self, level: TimeLevel, rate_factor: float) -> Fields:
        """Consistent initial values, from a very short step.

        The inner nodes and the velocity jump.
        """
        before = self.system.vector = self.unknowns.pack(level.fields)
        try:
            self._stage(before, rate_factor, level.time)
        except SolverError as error:
            raise SolverError(f"At the start: {error}.") from None
        impulsive = self.model.values["density"] > 0
        return replace(self.fields, pressure=level.fields.pressure) if impulsive else self.fields

    @property
    def _recoils(self) -> bool:
        """Whether the shape may jump too, by the elastic recoil of a liquid with no solvent."""
        solvent = self.model.values.get("solvent_fraction", 1)
        return self.model.fluid.has_conformation and solvent < LEAST_SOLVENT

    def _recoil(self, level: TimeLevel, dt: float, left: float) -> TimeLevel:
        """A first step by Euler's method. A longer one spreads the jump, and is easier."""
        old = self.unknowns.pack(level.fields)
        for length in dict.fromkeys(min(dt * factor, left) for factor in RECOIL_STEPS):
            self.system.vector = old
            try:
                with self.system.continuing(passing=False, alone=True):
                    self._stage(old, 1 / length, level.time + length)
            except SolverError as error:
                cause = error
            else:
                return self._level_after(level, length, [(1.0, self.fields)], old)
        raise SolverError(
            "A liquid with so little solvent recoils at once from this start, and that could not "
            f"be followed. Start from a steady jet nearby, or give it some solvent. {cause}."
        )

    def advance(self, level: TimeLevel, left: float) -> TimeLevel:
        """The next time level: `left` ahead if the steps are given, and else no further."""
        if self._recoils and not level.pace.strides:
            return self._recoil(level, self._given_step or level.pace.next_step, left)
        if self._given_step:
            new = self._halving(level, left, MOST_HALVINGS)
            return replace(new, step=level.step + 1, dt=left)
        pace, rate = level.pace, self._controller.rate
        while True:
            dt = left if left < 1.05 * pace.next_step else pace.next_step
            try:
                new, bend = self._step(replace(level, pace=pace), dt)
            except SolverError as error:
                if dt * rate < SHORTEST_STEP:
                    raise self._failure(level, error) from None
                pace = pace._replace(next_step=dt / 4)
                continue
            excess = self._controller.excess(bend, new.pace.strides, new.fields)
            if excess <= 1 or dt * rate < JUMP:
                factor = self._controller.factor(excess) if excess <= 1 else 1
                longer = max(dt * factor, pace.next_step * (dt == left))
                return replace(new, pace=new.pace._replace(next_step=longer))
            # A start has no motion to go by but that of its first try.
            pace = Pace(dt * self._controller.factor(excess), pace.strides or new.pace.strides)

    def _halving(self, level: TimeLevel, dt: float, halvings: int) -> TimeLevel:
        try:
            return self._step(level, dt)[0]
        except SolverError as error:
            if not halvings:
                raise self._failure(level, error) from None
        return self._halving(self._halving(level, dt / 2, halvings - 1), dt / 2, halvings - 1)

    def _step(self, level: TimeLevel, dt: float) -> tuple[TimeLevel, Fields]:
        """The next level, and dt^2 times the second derivative."""
        unknowns, system, rate_factor = self.unknowns, self.system, 1 / (GAMMA * dt)
        old, slope = unknowns.pack(level.fields), self._slope
        self._slope = 0 * slope  # a guess that has failed is not used again
        system.vector = old + GAMMA * dt * slope
        self._stage(old, rate_factor, level.time + GAMMA * dt)
        stage, first = self.fields, system.vector - old
        past = old + REACH * first
        system.vector = old + first + (1 - GAMMA) * dt * slope
        self._stage(past, rate_factor, level.time + dt, math.sqrt(REACH * (REACH - 1)) * first)
        fields, second = self.fields, system.vector - past
        self._slope = rate_factor * second
        new = self._level_after(level, dt, [(1 - GAMMA, stage), (GAMMA, fields)], old)
        return new, unknowns.unpack((second - first) / (GAMMA * (1 - GAMMA)))

    def _level_after(
        self, level: TimeLevel, dt: float, stages: list[tuple[float, Fields]], old: np.ndarray
    ) -> TimeLevel:
        """The new time level.

        The system holds the last of the `stages`, each of which has a weight.
        """
        unknowns, moved = self.unknowns, self.system.vector - old
        sizes = self._controller.sizes(unknowns.unpack(moved))
        strides = {name: max(size, level.pace.strides.get(name, 0)) for name, size in sizes.items()}
        moved[unknowns.pressure_rows] = 0
        change = self.model.nodes.largest(moved) * max(1, 1 / dt)
        balance, pace = self.volume.over(level, stages, dt), Pace(dt, strides)
        return TimeLevel(
            stages[-1][1], level.time + dt, level.step + 1, dt, (), change, balance, pace
        )

    def _stage(
        self, past: np.ndarray, rate_factor: float, time: float, spread: np.ndarray | None = None
    ) -> None:
        self.set_past(past, rate_factor, spread)
        self.model.time.assign(time)
        self._attempt()

    def _failure(self, level: TimeLevel, cause: SolverError) -> SolverError:
        when = self.model.units.time(level.time)
        return SolverError(f"At t = {when}, even the shortest step fails: {cause}.")
