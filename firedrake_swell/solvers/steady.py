"""The steady solver: Newton's method for flow and shape together, with continuation."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ..errors import InputError, SolverError
from ..model.fields import Fields
from ..model.model import Model
from ..physics.boundaries import TakeUp
from ..physics.fluids.yield_stress import Yielding
from .coupled import CoupledSystem
from .nonlinear.continuation import Stalled, continue_from
from .presets import SolverOptions


class SteadySolver(CoupledSystem):
    """Continues from its last solution when the model's values change.

    If that fails it makes a cold start, unless it `only_continues`. While it is `passing`, its
    solutions are intermediate ones, which need only be good enough to start another from.
    """

    def __init__(self, model: Model, options: SolverOptions) -> None:
        if not model.surfaces.flow_through:
            raise InputError(
                "The steady solver needs each free surface to run from a pinned end to an "
                "Outflow. Use evolve() for a liquid in a closed vessel."
            )
        self.only_continues = self.passing = False
        self.reached: dict[str, float] | None = None
        self._foreign = False
        super().__init__(model, options, "steady")

    def start_from(self, fields: Fields, values: dict[str, float]) -> None:
        """Take `fields` as the guess for the solution at `values`."""
        self.system.vector = self.unknowns.pack(fields)
        self._foreign = self.reached is None  # and so from another mesh
        self.reached = {name: values.get(name, now) for name, now in self.model.values.items()}

    def solve(self) -> Fields:
        """The solution at the model's values. Raises `Stalled` if they are out of reach."""
        self.model.place_outlets(self.model.nodes.points)
        last, self.reached = self.reached, None
        for start in self._starts(last):
            self._foreign = False
            try:
                self._follow(start)
            except Stalled as stall:
                failure, self.reached = stall, stall.reached
                if stall.reached:  # the start was of use, and another would get no further
                    break
            else:
                self.reached = dict(self.model.values)
                return self.fields
        raise failure

    def _follow(self, start: dict[str, float]) -> None:
        """Continue from `start`.

        Those of the model's `last_numbers` that are zero there come last.
        """
        model, way = self.model, (self.model, self.system, self._attempt)
        waiting = {name: 0.0 for name in model.last_numbers if not start[name]}
        station = model.values | waiting
        if station in (start, model.values):
            continue_from(*way, start, self.unknowns, self.passing)
            return
        with model.at(station):
            continue_from(*way, start, self.unknowns, passing=True)
        try:
            continue_from(*way, station, self.unknowns, self.passing)
        except Stalled as stall:
            raise Stalled(str(stall), stall.reached or station) from None

    def work(self) -> float:
        """The rate at which the inflows do work on the liquid; for each radian if round."""
        rows, system = self.unknowns.velocity_rows[~self.model.drawn], self.system
        return self.model.nodes.total(float(np.vdot(system.reactions()[rows], system.vector[rows])))

    def _starts(self, last: dict[str, float] | None) -> Iterator[dict[str, float]]:
        """Put one guess after another in the system, and yield the values that it is for.

        After the last solution come creeping flows under a flat surface.
        """
        if last:
            if self._foreign and isinstance(self.model.fluid, Yielding):
                self._solve_in_fixed_shape(last)
            yield last
            if self.only_continues:
                return
        model = self.model
        easy, attempt = model.values | model.easy_values, self._attempt_flat

        def warmed(values: dict[str, float]) -> dict[str, float]:
            if model.heat:
                with model.at(values):
                    attempt(frozen=False)
            return values

        self.system.vector = np.zeros(self.unknowns.size)
        with model.at(easy):
            attempt()
        newtonian, thinning = self.system.vector, easy | model.fluid.numbers()
        if self.system.is_primal_dual and thinning != easy:
            # A jet that sets into a plug swells little, and shaping it as it sets would upset both.
            with contextlib.suppress(Stalled):
                with model.at(thinning):
                    continue_from(model, self.system, attempt, easy, self.unknowns)
                yield self._with_free_jet_speed(warmed(thinning))
        self.system.vector = newtonian
        yield self._with_free_jet_speed(warmed(easy))

    def _with_free_jet_speed(self, values: dict[str, float]) -> dict[str, float]:
        """Solve for the free jet, and give each take-up the speed that it has by itself."""
        model, speeds = self.model, {}
        if not model.labels(TakeUp):
            return values
        try:
            with model.at(values):
                self._attempt(let_go=True)
        except SolverError as error:
            raise Stalled(str(error)) from None
        for label in model.labels(TakeUp):
            velocity = self.fields.on_boundary(model.nodes)[label][1]
            speeds[f"speed_{label}"] = abs(
                velocity[..., model.nodes.patches[label].normal_axis].mean()
            )
        return values | speeds

    def _solve_in_fixed_shape(self, values: dict[str, float]) -> None:
        """Solve for the flow in the shape that the guess has.

        In a plug, interpolation errors are huge stresses, which would throw the surface about.
        """
        model, guess, shape = self.model, self.system.vector, self.unknowns.shape_rows.ravel()
        with model.at(values):
            rows, given = self.unknowns.constraints(model.given())
            self.system.fix(np.append(rows, shape), np.append(given, guess[shape]))
            try:
                self.system.solve()
            except SolverError:
                self.system.vector = guess
