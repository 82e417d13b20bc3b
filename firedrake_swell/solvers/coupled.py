"""The monolithic system for flow and shape, pulled back to a fixed reference mesh."""

import math

import numpy as np

from ..errors import SolverError
from ..model.fields import Fields
from ..model.model import Model
from ..physics.equations import Flow, Motion, kinematic, mesh_laplace
from ..physics.frame import Frame
from ..physics.numbers import Expr, Form
from ..physics.stabilisation import DAMPING
from .assembly.equations import MeshEquations
from .nonlinear.selection import flow_system
from .presets import SolverOptions
from .take_up_force import take_up_forces_of
from .unknowns import Unknowns

# The pressure's norm over the velocity's, in a plain die; and as far as the precision lets us go.
USUAL_PRESSURE, STRICTEST = 20, 1e4
DAMPED_STRICTNESS = 1e-5  # a damped solution has few digits to polish
NEAR_LIP = 0.1  # of the flow's depth; it only words a message


class CoupledSystem:
    """The steady equations, unless a subclass adds time derivatives.

    Its PETSc options are those of the solver `name`.
    """

    conserves_volume = False
    """Whether it stops the leak at a lip, and so keeps the volume to the last digits."""

    def __init__(self, model: Model, options: SolverOptions, name: str) -> None:
        self.model, nodes, surfaces = model, model.nodes, model.surfaces
        mesh = nodes.mesh(nodes.points)
        # In the plane, a flow with no free surface shares the kernels of those that have one.
        with_shape = bool(surfaces.labels) or nodes.dimension == 2
        self.unknowns = unknowns = Unknowns(model, mesh, with_shape)
        rise = unknowns.displacement(unknowns.function) if with_shape else None
        surface = nodes.function(mesh, surfaces.field(by_parts=True))
        motion_along = model.directions, model.symbolic_spines
        frame = Frame(mesh, nodes.degree, model.roundness, surface, rise, *motion_along)
        self.frame = frame
        flow = unknowns.flow(frame)
        motion, rising = self._motion(flow, rise)
        residual = self._residuals(flow, motion)
        shape = self._shape_equations(flow, rise, rising) if with_shape else None
        self.system = flow_system(residual, unknowns, flow, options, shape, name=name)
        self.system.locate = self._locate
        self.take_ups = take_up_forces_of(self.system, unknowns)
        for take_up in list(self.take_ups.values())[:1]:
            self.system.watch(take_up.weights)

    @property
    def fields(self) -> Fields:
        return self.unknowns.unpack(self.system.vector)

    def sensitivity(self, goal: Fields) -> Fields | None:
        """The adjoint solution for the functional that is `goal` times the fields."""
        adjoint = self.system.solve_transposed(self.unknowns.pack(goal))
        return None if adjoint is None else self.unknowns.unpack(adjoint)

    def _motion(self, flow: Flow, rise: Expr) -> tuple[Motion, Expr]:
        """The fields' time derivatives, and that of the displacement on the surface."""
        return Motion(flow.velocity, flow.velocity), None if rise is None else 0 * rise

    def _residuals(self, flow: Flow, motion: Motion) -> list[Form]:
        return self.model.residuals(flow, motion)

    def _pinned_nodes(self, frame: Frame) -> Expr:
        """The argument `pinned` of `kinematic`."""
        return None

    def _shape_equations(self, flow: Flow, rise: Expr, rising: Expr) -> MeshEquations:
        nodes, surfaces, frame = self.model.nodes, self.model.surfaces, flow.frame
        test = self.unknowns.displacement(self.unknowns.test)
        spacing = nodes.function(frame.mesh, self.model.spacing)
        pinned = self._pinned_nodes(frame)
        return MeshEquations(
            mesh_laplace(frame, rise, test, spacing, list(surfaces.cut_by)),
            sum(kinematic(frame, flow.velocity, rising, test, n, pinned) for n in surfaces.labels),
            surfaces.labels,
            self.unknowns.shape_rows[surfaces.on_surface].ravel(),
        )

    def _attempt(self, let_go: bool = False) -> None:
        """Solve at the model's values. With `let_go`, no take-up draws the jet."""
        model = self.model
        given = model.given(let_go=let_go)
        self.system.fix(*self.unknowns.constraints(given, model.surfaces.pinned))
        self.system.strictness = self._strictness()
        self.system.solve()
        points = self.fields.points(model.nodes)
        check_bore(model, points)
        tangle = model.nodes.tangled_at(points, inside=bool(model.spines))
        if tangle is not None:
            raise SolverError(
                f"The mesh tangled at {model.units.point(tangle)}: the surface is too steep "
                "there for these cells. Try another lip size or degree"
            )

    def _locate(self, step: np.ndarray) -> str:
        """Which field a failed Newton `step` changed most, and where, for a message."""
        model, nodes = self.model, self.model.nodes
        change = self.unknowns.unpack(np.nan_to_num(np.abs(step)))
        name, values = "velocity", nodes.on_cells(change.velocity)
        if model.fluid.has_conformation:
            name, values = "polymer stress", change.memory
        axes = tuple(range(1, nodes.dimension + 1))
        middles = nodes.on_cells(nodes.points).mean(axis=axes).tolist()
        mine = zip(values.max(axis=(*axes, -1)).tolist(), middles, strict=True)
        point = max(model.comm.allgather(max(mine, default=(-1.0, []))))[1]
        lips = model.stabiliser.corners[:1]
        at_lip = any(math.dist(point, lip) < NEAR_LIP * model.stabiliser.depth for lip in lips)
        return f" for the {name}{' at the lip,' * at_lip} near {model.units.point(point, 2)}"

    def _strictness(self) -> float:
        """How much to tighten the step test, where a thin gap's pressure dominates the norm."""
        if self.model.values.get(DAMPING) and not self.conserves_volume:
            return DAMPED_STRICTNESS
        if not (self.conserves_volume or len(self.model.surfaces.lines) > 1):
            return 1.0
        vector, total = self.system.vector, self.model.nodes.total
        rows = self.unknowns.pressure_rows, self.unknowns.node_rows
        pressure, rest = (np.sqrt(total((vector[own] ** 2).sum())) for own in rows)
        return float(np.clip(pressure / (USUAL_PRESSURE * rest or np.inf), 1, STRICTEST))

    def _attempt_flat(self, frozen: bool = True, rough: bool = True) -> None:
        """Solve under a flat surface. An advected field stays `frozen` until the liquid moves."""
        given, everywhere = self.model.given(stick_slip=True), self.model.surfaces.pinned | True
        self.system.fix(*self.unknowns.constraints(given, everywhere, frozen))
        self.system.solve(rough=rough)


def check_bore(model: Model, points: np.ndarray) -> None:
    """Refuse a surface that has crossed the axis, which the equations alone would allow."""
    if model.geometry == "round":
        crossed = model.nodes.first_of(points[model.surfaces.on_surface & (points[:, 1] < 0)])
        if crossed is not None:
            where = model.units.length(crossed[0], 3)
            raise SolverError(f"A free surface closes on the axis, by x = {where}")
