"""One extrusion on one mesh: the general problem that it is, and its results."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from .case import Case
from .die import AXIS, BOUNDARIES, INLET, OUTLET, SURFACE, WALL
from .discretisation import inlet_speed
from .fields import Fields
from .meshing.convert import to_firedrake
from .meshing.quads import QuadMesh
from .parallel import Comm
from .physics.boundaries import DevelopedInflow, FreeSurface, Outflow, Slip, Symmetry
from .problem import FreeSurfaceProblem
from .results.quantities import Gauge
from .results.solution import Solution, SwellSolution
from .solvers.accuracy import ErrorMap, estimate
from .solvers.stability import stable_step


class Extrusion(FreeSurfaceProblem):
    """With `stick_slip` the jet's surface is flat and frictionless instead of free."""

    def __init__(
        self,
        case: Case,
        quads: QuadMesh,
        degree: int,
        stick_slip: bool,
        comm: Comm,
        solver_options: dict[str, Any],
    ) -> None:
        self.quads, self.degree = quads, degree
        boundaries = {
            INLET: DevelopedInflow(inlet_speed(quads, case.die.geometry)),
            WALL: Slip(0),
            SURFACE: Symmetry() if stick_slip else FreeSurface(),
            OUTLET: Outflow(),
            AXIS: Symmetry(),
        }
        mesh = to_firedrake(quads, comm)
        super().__init__(
            mesh,
            boundaries,  # type: ignore[arg-type]
            case.fluid,
            degree=degree,
            geometry=case.die.geometry,
            **solver_options,
        )
        self._model.easy_values["force_x"] = 0
        self._gauged: tuple[Case, Gauge] | None = None
        self.adopt(case)

    def adopt(self, case: Case) -> None:
        """Take the numbers of `case`, which has the same shape of die."""
        self._model.assign({n: v for n, v in case.values().items() if n in self._model.values})

    def measured(self, solution: Solution, case: Case, inputs: dict[str, Any]) -> SwellSolution:
        parts = {field.name: getattr(solution, field.name) for field in fields(Solution)}
        parts["names"] = BOUNDARIES
        inputs = case.inputs() | {"degree": self.degree} | inputs
        return SwellSolution(**parts, **self._gauge(case).measure(solution), inputs=inputs)

    def errors(self, solution: SwellSolution, case: Case) -> list[ErrorMap]:
        """The errors in the swell ratio, if the surface is free, and in the exit correction.

        The list is empty if the solver cannot give the adjoints.
        """
        model = self._model
        nothing = Fields.at_rest(model.nodes, model.fluid.memory_size)
        weights = self._gauge(case).drop_weights / (2 * solution.wall_shear_stress)
        goals = [replace(nothing, pressure=weights)]
        if solution.surface_labels:
            tip = np.arange(len(model.nodes.points)) == model.surfaces.cut_by[OUTLET].node
            goals.insert(0, replace(nothing, displacement=tip.astype(float)))
        maps = []
        for goal in goals:
            adjoint = self._steady.sensitivity(goal)
            if adjoint is None:
                return []
            maps.append(estimate(model, self.quads, solution.fields, adjoint.velocity))
        return maps

    def default_step(self) -> float:
        """A stable time step, rounded down to one digit."""
        digit, _, exponent = f"{min(stable_step(self._model, 0.6), 0.01):e}".partition("e")
        return float(f"{digit[0]}e{exponent}")

    def _gauge(self, case: Case) -> Gauge:
        if self._gauged is None or self._gauged[0] is not case:
            self._gauged = (case, Gauge(case, self._model.nodes))
        return self._gauged[1]
