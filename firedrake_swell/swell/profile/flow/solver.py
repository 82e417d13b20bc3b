"""The flow in a jet of a given shape: the Navier-Stokes form on a mesh that is moved into place."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI

from ....die.boundaries import INLET, MIRRORS, OUTLET, SURFACE, WALL
from ....meshing.prisms.prism import Labels, Prism, PrismNodes
from ....model.derived import POLYMER_STRESS
from ....model.fields import Fields
from ....model.model import Model
from ....parallel import Comm
from ....physics.boundaries import Condition, HeldSurface, Inflow, LooseEnd, NoSlip, Slip, Symmetry
from ....physics.conformation_transport import CONFORMATION
from ....physics.equations import Motion
from ....physics.fluids import Newtonian
from ....physics.frame import Frame
from ....physics.heat import Heat
from ....physics.thermal import TEMPERATURE
from ....solvers.assembly.matrix_free import MatrixFreeEquations
from ....solvers.nonlinear.newton import tangent_form
from ....solvers.nonlinear.primal_dual import primal_dual_for
from ....solvers.nonlinear.selection import can_condense, profile_system
from ....solvers.nonlinear.wall_tangent import wall_tangent_for
from ....solvers.presets import SolverOptions
from ....solvers.unknowns import Unknowns
from ...case import Case
from ..memory_budget import is_symmetric
from ..surface.kinematic_condition import Streamlines
from ..surface.shape import Shape
from .developed import DuctFlow
from .end_tension import end_pressure, pull_at_lip, pull_at_outlet
from .factors import frontal_for
from .polymer import Polymer
from .surface_coupling import SurfaceCoupling

LABELS = Labels(INLET, OUTLET, WALL, SURFACE, MIRRORS)
FREE_SPEED = 0.8  # about that of a jet that nothing draws
STALE = 2.0  # half-gaps: once a thin wall has moved further, its old factors no longer serve
COUPLED_FACTORISATION = 50  # about what one costs, in Krylov iterations


class Held(NamedTuple):
    """A flow to go back to."""

    shape: Shape
    vector: np.ndarray
    strain: np.ndarray | None


class ProfileFlow:
    """Solves for the flow on one `prism`, each time from the last flow.

    If `coupled`, the flow foresees the surface's next move, provided the solver is our own.
    """

    def __init__(
        self, case: Case, prism: Prism, comm: Comm, options: SolverOptions, coupled: bool = False
    ) -> None:
        self.prism, self.layout = prism, PrismNodes(prism, LABELS, comm)
        conditions: dict[Any, Condition] = {
            INLET: Inflow((0, 0, 0)),
            WALL: Slip(case.die.slip, case.die.slip_exponent) if case.die.slip else NoSlip(),
            SURFACE: HeldSurface() if np.isfinite(case.capillary) else Condition(),
            OUTLET: LooseEnd(),
        } | {MIRRORS[axis]: Symmetry() for axis in prism.section.mirrors}
        carried = [Heat(**vars(case.heat), cooled=[SURFACE])] if case.heat else []
        degree, elastic = prism.section.degree, case.is_elastic
        fluid = Newtonian() if case.fluid.has_conformation else case.fluid
        self.model = model = Model(
            self.layout.mesh, conditions, fluid, degree, "3d", 0, None, None, None, carried
        )
        self._mesh = mesh = model.nodes.mesh(model.nodes.points)
        self.unknowns = unknowns = Unknowns(model, mesh, with_shape=False)
        flow = unknowns.flow(Frame(mesh, degree, model.roundness, None))
        self.polymer = Polymer(self.layout, unknowns, flow, case) if elastic else None
        flow = self.polymer.terms.flow if self.polymer else flow
        residual = model.residual(flow, Motion(flow.velocity, flow.velocity))
        coupled = coupled and can_condense(options, "steady", model)
        symmetric, primal_dual = is_symmetric(case) and not coupled, primal_dual_for(unknowns, flow)
        walls = wall_tangent_for(unknowns, flow)
        exactly_symmetric = not (case.reynolds or case.die.slip or primal_dual)
        self.equations = MatrixFreeEquations(
            [self.polymer.terms.form, residual] if self.polymer else [residual],
            unknowns.function,
            tangent_form(primal_dual, walls),
            options.preset == "schur" and symmetric and not exactly_symmetric,
        )
        self._coupling = SurfaceCoupling(self.layout, self.equations.cell_rows) if coupled else None
        frontal = frontal_for(self.layout, self._coupling.border if self._coupling else None)
        chosen = options.for_profile(symmetric, elastic)
        self.system = profile_system(
            self.equations, unknowns, options, chosen, primal_dual, frontal, walls
        )
        if coupled:
            self.system.krylov_per_factorisation = COUPLED_FACTORISATION
        self.shape = Shape.straight(prism)
        self._factorised_at = np.zeros(1)
        self.duct: DuctFlow | None = None
        self._duct_for: object = None
        self._inflow: DuctFlow
        self._inlet, self._outlet = (self.layout.station == k for k in (0, len(prism.stations) - 1))
        self._on_rim = np.isin(self.layout.node, prism.section.rim) & (
            self.layout.station >= prism.lip
        )

    def solve(
        self, case: Case, shape: Shape, accuracy: float, lines: Callable[[np.ndarray], Streamlines]
    ) -> None:
        """Solve in `shape`.

        The flow rate is the case's mean speed times the prism's own section. `lines` gives the
        streamlines for a velocity on the rim.
        """
        self._turn_velocity(shape)
        self.pose(case, shape)
        self.system.accuracy = accuracy
        if self._coupling:
            self._solve_coupled(self._coupling, case, lines(self.rim_velocity()))
        else:
            self.system.solve()

    def pose(self, case: Case, shape: Shape) -> None:
        """Give the equations this case and this shape, and the unknowns their fixed values."""
        model, unknowns, system, layout = self.model, self.unknowns, self.system, self.layout
        model.assign({n: v for n, v in case.values().items() if n in model.values})
        self.shape, self._mesh.coordinates.dat.data_wo[:] = shape, layout.mine(shape.points)
        (duct, inflow), vector = self._ducts(case), system.vector
        if not model.nodes.largest(vector):
            self._start(case, duct)
        if self.polymer:
            self.polymer.adopt(case, shape.inlet, duct, inflow)
            model.assign({"viscosity": self.polymer.solvent})
        given = model.given()
        fixed, velocity = given.fixed.copy(), np.zeros_like(given.velocity)
        inlet, outlet = self._inlet, self._outlet
        velocity[inlet, 0] = inflow.speed[layout.node[inlet]]
        if case.draw_ratio:
            speed = case.mean_speed if shape.inverse else case.draw_ratio
            fixed[outlet, 0], velocity[outlet, 0] = True, speed
        fixed_rows, values = unknowns.constraints(replace(given, fixed=fixed, velocity=velocity))
        system.fix(fixed_rows, values)
        lip, rows = layout.station == self.prism.lip, unknowns.velocity_rows
        force = self.equations.external_force
        force[rows[outlet]] = pull_at_outlet(shape, case.capillary)[layout.node[outlet]]
        force[rows[lip]] = -pull_at_lip(shape, case.capillary)[layout.node[lip]]
        vector = system.vector
        vector[fixed_rows] = values
        system.vector = vector

    def place(self, vector: np.ndarray, points: np.ndarray) -> None:
        """Give the forms alone these unknowns, and these `points` for this rank's nodes."""
        self._mesh.coordinates.dat.data_wo[:] = points
        self.equations.load(vector)

    @property
    def is_coupled(self) -> bool:
        return self._coupling is not None

    def held(self) -> Held:
        return Held(
            self.shape, self.system.vector, self._coupling.strain if self._coupling else None
        )

    def restore(self, held: Held | None) -> None:
        """Go back to what `held` gave, or to rest."""
        self.shape, self.system.vector, strain = held or (
            self.shape,
            np.zeros(self.unknowns.size),
            None,
        )
        self.duct = self.duct if held else None
        self.system.forget_jacobian()
        if self._coupling:
            self._coupling.strain = strain

    def fields(self) -> Fields:
        """This rank's fields, with the displacement from the prism."""
        moves = self.layout.mine(self.shape.points - self.prism.straight_points)
        return replace(
            self.unknowns.unpack(self.system.vector), displacement=moves, directions=(0, 1, 2)
        )

    def pressure_drop(self, case: Case) -> float:
        """The work at the inlet on each unit of volume, less the pressure of a loose end."""
        rows, system = self.unknowns.velocity_rows[self._inlet], self.system
        work = self.model.nodes.total(float(np.vdot(system.reactions()[rows], system.vector[rows])))
        at_end = 0 if case.draw_ratio else end_pressure(self.shape, case.capillary)
        at_end -= self.polymer.entering_tension if self.polymer else 0  # it is no pressure
        return work / (case.mean_speed * self.prism.section.area) - at_end

    def take_up_force(self) -> float:
        """The force on the part that is solved for, with the surface's tension."""
        rows = self.unknowns.velocity_rows[self._outlet, 0]
        return self.model.nodes.total(
            float((self.system.reactions() + self.equations.external_force)[rows].sum())
        )

    def speed_correction(self, case: Case) -> float:
        """The Newton step in the logarithm of the mean speed, towards a given pressure drop."""
        if not case.pressure_drop:
            return 0.0
        assert self.duct is not None
        head = -case.gravity * float(self.shape.points[0, 0, 0])
        share = (self.pressure_drop(case) + head) / (case.pressure_drop + head)
        return float(-np.log(max(share, 1e-3)) / self.duct.index)

    def tension(self, case: Case) -> float:
        """The surface tension over the viscosity of the jet, which is hardly sheared."""
        rate = np.array([0.1 * case.mean_speed])
        return float(rate[0] / case.fluid.simple_shear(rate).shear_stress[0] / case.capillary)

    def rim_velocity(self, vector: np.ndarray | None = None) -> np.ndarray:
        """The velocity on the free surface, laid out like a shape's rim, on every rank."""
        prism, layout, mine = self.prism, self.layout, self._on_rim
        found = np.zeros((*self.shape.rim.shape[:2], 3))
        where = (
            layout.station[mine] - prism.lip,
            np.searchsorted(prism.section.rim, layout.node[mine]),
        )
        found[where] = (self.system.vector if vector is None else vector)[
            self.unknowns.velocity_rows[mine]
        ]
        self.model.comm.Allreduce(MPI.IN_PLACE, found)
        return found

    def arrays(self) -> dict[str, np.ndarray]:
        """The fields of all ranks, by station or by slab."""
        found = self.unknowns.unpack(self.system.vector).arrays()
        del found["displacement"]
        found = {name: self.layout.gathered(self.model.nodes, v) for name, v in found.items()}
        if polymer := self.polymer:
            found[POLYMER_STRESS] = polymer.cells.by_slab(polymer.whole_stress)
            found[CONFORMATION] = polymer.cells.by_slab(polymer.conformation)
        return found

    def take(self, shape: Shape, old: Shape, arrays: dict[str, np.ndarray]) -> None:
        """Start, in `shape`, from the `arrays` of a flow on another mesh, whose shape is `old`."""
        prism, layout, source, mine = self.prism, self.layout, old.prism, {}
        arrays = arrays | {"velocity": arrays["velocity"] @ old.frames[0].swapaxes(1, 2)}
        for name in (
            arrays.keys() & {"velocity", TEMPERATURE} & self.model.at_rest().arrays().keys()
        ):
            values = source.sampled(
                source.by_slab(arrays[name]), prism.stations, prism.section.points
            )
            mine[name] = layout.mine(values @ shape.frames[0] if name == "velocity" else values)
        self.shape, vector = shape, self.unknowns.pack(self.model.at_rest().with_arrays(mine))
        # Without the same modes there is no guess. The shape's derivative needs the pressure.
        polymer, conformation = self.polymer, arrays.get(CONFORMATION, np.zeros(0))
        if polymer and conformation.shape[-1] == polymer.conformation.shape[-1]:
            polymer.conformation = polymer.cells.sampled(source, conformation)
            pressure = polymer.cells.sampled(source, arrays["pressure"])
            vector[self.unknowns.pressure_rows] = polymer.cells.as_pressure(pressure)
        self.system.vector = vector

    def linearise_walls(self, case: Case, lines: Streamlines) -> None:
        """If it is coupled, have the next factors foresee the moves of the walls along `lines`."""
        if not (coupling := self._coupling):
            return
        heat, vector, shift = self.model.heat, self.system.vector, np.ones(1)
        if heat:
            shift = heat.shift.factor(coupling.carried_means(vector))[:, None, None]
        if case.is_elastic:  # its own Newton steps foresee the stress
            coupling.strain = None
        coupling.linearise(
            lines,
            vector,
            self.equations.fixed_rows,
            lambda rate: case.fluid.simple_shear(shift * rate).shear_stress,
        )

    def _solve_coupled(self, coupling: SurfaceCoupling, case: Case, lines: Streamlines) -> None:
        system, rim = self.system, self.shape.surface
        if np.abs(rim - self._factorised_at).max() > STALE * self.prism.section.half_gap:
            system.forget_jacobian()
        self.linearise_walls(case, lines)
        before = system.factorisations
        self.equations.eliminated.append(coupling)
        try:
            system.solve()
        finally:
            self.equations.eliminated.pop()
        coupling.take_stress(system.vector)
        if system.factorisations > before:
            self._factorised_at = rim

    def _turn_velocity(self, shape: Shape) -> None:
        """Turn the velocity's departure from rigid motion with its plane, into `shape`."""
        old, layout, far = self.shape, self.layout, self.shape.far_motion(self.rim_velocity())
        turns = (old.frames[0].swapaxes(1, 2) @ shape.frames[0])[layout.station]
        vector, rows = self.system.vector, self.unknowns.velocity_rows
        points = layout.mine(shape.points)
        beyond = vector[rows] - far.velocity(layout.mine(old.points))
        moved = (beyond[:, None] @ turns)[:, 0] + far.velocity(points)
        vector[rows] = np.where(layout.station[:, None] > self.prism.lip, moved, vector[rows])
        self.system.vector = vector

    def _ducts(self, case: Case) -> tuple[DuctFlow, DuctFlow]:
        """The developed flows in the land and at the inlet."""
        die, inlet = self.shape.die, self.shape.inlet
        rate = case.mean_speed * self.prism.section.area
        if self.shape.inverse and case.draw_ratio:  # the die's speed is given, and its area follows
            rate = case.mean_speed / case.draw_ratio * die.area
        key = die.points.tobytes(), case.fluid, case.die.wall_law, rate
        if self.duct is None or key != self._duct_for:
            guess = self.duct.speed if self.duct else None
            self.duct = DuctFlow(die, case.fluid, case.die.wall_law, rate, guess)
            self._duct_for, self._inflow = key, self.duct
            if inlet is not die:
                guess = self.duct.speed * die.area / inlet.area
                self._inflow = DuctFlow(inlet, case.fluid, case.die.wall_law, rate, guess)
        return self.duct, self._inflow

    def _start(self, case: Case, duct: DuctFlow) -> None:
        x, vector = self.prism.stations[self.layout.station], self.system.vector
        developed = np.exp(-np.maximum(x, 0) / self.prism.section.half_gap)
        plug = np.full(len(x), case.mean_speed)
        if self._coupling and case.draw_ratio:  # its first step needs the walls' tension
            plug = np.interp(
                x, (0, case.die.jet_length), (FREE_SPEED * case.mean_speed, case.draw_ratio)
            )
        speed = plug + developed * (duct.speed[self.layout.node] - plug)
        vector[self.unknowns.velocity_rows[:, 0]] = (
            speed * self.prism.narrowing[self.layout.station]
        )
        self.system.vector = vector
