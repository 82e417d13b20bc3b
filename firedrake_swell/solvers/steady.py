"""Steady flow and shape together, by Newton's method on a fixed reference mesh."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ..errors import InputError, SolverError, place
from ..model.fields import Fields
from ..model.model import Model
from ..physics.equations import Flow, Motion, kinematic, mesh_laplace
from ..physics.fluids.yield_stress import Yielding
from ..physics.frame import Frame
from ..physics.numbers import Expr
from .choice import flow_system
from .continuation import Stalled, follow
from .newton import MeshEquations
from .presets import SolverOptions
from .unknowns import Unknowns


class SteadySolver:
    """Remembers its last solution, and continues from it when the model's values change.

    If that fails it starts afresh, unless it `only_continues`. While it is `passing`, its
    solutions need only be good enough to start another from.
    """

    def __init__(self, model: Model, options: SolverOptions) -> None:
        nodes, surfaces = model.nodes, model.surfaces
        if not surfaces.flow_through:
            raise InputError(
                "The steady solver needs each free surface to run from a pinned end to an "
                "Outflow. Use evolve() for a liquid in a closed vessel."
            )
        self.model, self.only_continues, self.passing = model, False, False
        self.reached: dict[str, float] | None = None
        self._foreign = False
        mesh = nodes.mesh(nodes.points)
        # In the plane, a flow with no free surface shares the kernels of those that have one.
        with_shape = bool(surfaces.labels) or nodes.dimension == 2
        self.unknowns = unknowns = Unknowns(model, mesh, with_shape)
        rise = unknowns.displacement(unknowns.function) if with_shape else None
        surface = nodes.function(mesh, surfaces.field(by_parts=True))
        frame = Frame(mesh, nodes.degree, model.roundness, surface, rise, model.directions)
        flow = unknowns.flow(frame)
        residual = model.residuals(flow, Motion(flow.velocity, flow.velocity))
        shape = self._shape_equations(flow, rise) if with_shape else None
        self.system = flow_system(residual, unknowns, flow, options, shape, steady=True)

    def _shape_equations(self, flow: Flow, rise: Expr) -> MeshEquations:
        nodes, surfaces, frame = self.model.nodes, self.model.surfaces, flow.frame
        test = self.unknowns.displacement(self.unknowns.test)
        spacing = nodes.function(frame.mesh, self.model.spacing)
        return MeshEquations(
            mesh_laplace(frame, rise, test, spacing, list(surfaces.cut_by)),
            sum(kinematic(frame, flow.velocity, 0 * rise, test, n) for n in surfaces.labels),
            surfaces.labels,
            self.unknowns.shape_rows[surfaces.on_surface].ravel(),
        )

    @property
    def fields(self) -> Fields:
        return self.unknowns.unpack(self.system.vector)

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
                follow(self.model, self.system, self._attempt, start, self.unknowns, self.passing)
            except Stalled as stall:
                failure, self.reached = stall, stall.reached
                if stall.reached:  # the start was of use, and another would get no further
                    break
            else:
                self.reached = dict(self.model.values)
                return self.fields
        raise failure

    def sensitivity(self, goal: Fields) -> Fields | None:
        """The adjoint solution: how residuals would move the sum of `goal` times the fields."""
        adjoint = self.system.solve_transposed(self.unknowns.pack(goal))
        return None if adjoint is None else self.unknowns.unpack(adjoint)

    def work(self) -> float:
        """What boundaries with a given velocity do on the liquid; for each radian if round."""
        rows, system = self.unknowns.velocity_rows, self.system
        return self.model.nodes.total(float(np.vdot(system.reactions()[rows], system.vector[rows])))

    def _starts(self, last: dict[str, float] | None) -> Iterator[dict[str, float]]:
        """Put one guess after another in the system, and yield the values that it is for.

        After the last solution come creeping flows under a flat surface.
        """
        if last:
            if self._foreign and isinstance(self.model.fluid, Yielding):
                self._settle(last)
            yield last
            if self.only_continues:
                return
        model = self.model
        easy, everywhere = model.values | model.easy_values, np.ones_like(model.surfaces.pinned)

        def attempt(frozen: bool = True) -> None:
            # A field that is only advected has no equation until the liquid moves.
            given = model.given(stick_slip=True)
            self.system.fix(*self.unknowns.constraints(given, everywhere, frozen))
            self.system.solve(rough=True)

        def warmed(values: dict[str, float]) -> dict[str, float]:
            if model.heat:
                with model.at(values):
                    attempt(frozen=False)
            return values

        self.system.vector = np.zeros(self.unknowns.size)
        with model.at(easy):
            attempt()
        newtonian, thinning = self.system.vector, easy | model.fluid.numbers()
        if self.system.steered and thinning != easy:
            # A jet that sets into a plug swells little, and shaping it as it sets would upset both.
            with contextlib.suppress(Stalled):
                with model.at(thinning):
                    follow(model, self.system, attempt, easy, self.unknowns)
                yield warmed(thinning)
        self.system.vector = newtonian
        yield warmed(easy)

    def _settle(self, values: dict[str, float]) -> None:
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

    def _attempt(self) -> None:
        model = self.model
        self.system.fix(*self.unknowns.constraints(model.given(), model.surfaces.pinned))
        self.system.solve()
        tangle = model.nodes.tangled_at(self.fields.points(model.nodes))
        if tangle is not None:
            raise SolverError(
                f"The mesh tangled at {place(tangle, len(tangle), 4)}: the surface is too steep "
                "there for these cells. Try another lip size or degree"
            )
