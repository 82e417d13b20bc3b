"""A flow problem laid on a mesh: its numbers, its residual, and what its boundaries fix."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import firedrake as fd
import numpy as np
import ufl

from .. import checks
from ..errors import InputError, MessageUnits, did_you_mean
from ..meshing.nodes import Mesh, Nodes
from ..physics.boundaries import Condition, DevelopedInflow, FreeSurface, Inflow, Outflow, TakeUp
from ..physics.carried import CarriedField, Transport
from ..physics.conformation_transport import CONFORMATION, ConformationField
from ..physics.equations import Carried, Flow, Motion, collocated_stress, navier_stokes
from ..physics.fluids import Fluid
from ..physics.fluids.viscoelastic import in_square_root, in_three_dimensions
from ..physics.frame import Frame
from ..physics.geometry import AXES, SOLID, directions_of
from ..physics.heat import Heat
from ..physics.modes import MODES
from ..physics.numbers import Expr, Form, HasNumbers
from ..physics.spines import Spines
from ..physics.stabilisation import DAMPING
from ..physics.thermal import TEMPERATURE
from .boundary_values import BoundaryValues, Given
from .constants import Numbers, Owner, named_constant, with_numbers
from .fields import Fields
from .labels import Boundaries, by_label
from .outlets import Outlets
from .refusals import check_carried, check_heat, check_in_3d, check_with_modes, checked_geometry
from .stabiliser import Stabiliser
from .surfaces import Surfaces
from .user_expressions import UserExpressions, are_numbers


class Model(Numbers):
    """The discrete problem. Its arrays cover the nodes and cells that this rank owns.

    Its numbers are `density`, `force_x` and so on, the fluid's attributes, each condition's
    followed by its label, as in `slip_2`, and each carried field's followed by its `suffix`.
    A viscoelastic fluid brings the `damping` of its stabilisation.
    """

    def __init__(
        self,
        mesh: Mesh,
        boundaries: Boundaries,
        fluid: Fluid,
        degree: int,
        geometry: str,
        density: float,
        body_force: Expr,
        extra_terms: Callable[[Flow], Form] | None,
        time: fd.Constant | None,
        carried: Sequence[CarriedField] = (),
        moves_along: str = "y",
    ) -> None:
        if not isinstance(fluid, Fluid):
            raise InputError(f"The fluid must be a Fluid, such as Newtonian(), not {fluid!r}.")
        self.nodes = nodes = Nodes(mesh, degree, whole=False)
        self.comm, self.geometry = nodes.comm, checked_geometry(geometry, nodes)
        fluid = in_three_dimensions(fluid) if self.geometry == SOLID else fluid
        self.directions = directions_of(moves_along, nodes.dimension, self.geometry)
        self.conditions = by_label(boundaries, nodes.patches)
        self.surfaces = Surfaces(nodes, self.conditions, self.directions)
        check_carried(carried)
        self.carried = [*carried, *[ConformationField(fluid.memory_size)] * fluid.has_conformation]
        self._heat = next((part for part in carried if isinstance(part, Heat)), None)
        self._theirs = [part for part in carried if part is not self._heat]
        if self._heat:
            check_heat(self._heat, self.conditions, fluid)
        self.mode_count = len(fluid.parts())
        self.users_forms: list[Form] = []
        self.side_fluxes: Form = None  # of the last viscoelastic residual, for its Jacobian
        self._fluid, self._extra_terms = fluid, extra_terms
        self._body_force = (0.0,) * nodes.dimension if body_force is None else body_force

        values = {"density": checks.number("density", density, 0)}
        for owner, suffix in self._owners():
            values |= {name + suffix: value for name, value in owner.numbers().items()}
        if are_numbers(self._body_force, nodes.dimension):
            forces = zip(AXES, self._body_force, strict=False)
            values |= {f"force_{axis}": checks.number("body force", f) for axis, f in forces}
        super().__init__(values | ({DAMPING: 0.0} if fluid.has_conformation else {}))
        if self.geometry == SOLID:
            check_in_3d(self.conditions.values())
        self.easy_values = {"density": 0.0} | fluid.newtonian_limit
        self.easy_values |= {"thermal_sensitivity": 0.0} if self._heat else {}
        self.last_numbers: list[str] = []  # those that a continuation should come to last
        self.spines: Spines | None = None  # they are upright unless this is set before a solve
        self.units = MessageUnits()
        self.stabiliser = Stabiliser(nodes, self.geometry, self.conditions)
        self.roundness = named_constant("roundness", geometry == "round")
        self.outlets = Outlets(nodes, self.surfaces, self.geometry)
        self.time = named_constant("time", 0) if time is None else time
        self.expressions = UserExpressions(nodes, self.time)
        self._boundary_values = BoundaryValues(nodes, self.geometry, self.expressions)
        self._last_given: tuple[object, Given] | None = None

    def check(self, changes: Mapping[str, float]) -> None:
        """Refuse unknown names, and values that their owners would refuse."""
        for name, value in changes.items():
            if name not in self.values:
                hint = did_you_mean(name, self.values)
                raise InputError(f"There is no parameter {name!r}.{hint}")
            checks.number(name, value, 0 if name in ("density", DAMPING) else -np.inf)
        values = self.values | dict(changes)
        changed = [
            owner.checked(**{name: values[name + suffix] for name in owner.numbers()})
            for owner, suffix in self._owners()
        ]
        if self.geometry == SOLID:
            check_in_3d(changed)

    @property
    def fluid(self) -> Fluid:
        """The fluid, with the present values."""
        return with_numbers(self._fluid, self.values)

    def take_modes(self, fluid: Fluid) -> None:
        """Take on the relaxation modes of `fluid`, which has as many. Nothing is compiled again."""
        modes = getattr(fluid, MODES, None)
        if modes != getattr(self._fluid, MODES, None):
            self._fluid, self._last_given = self._fluid.with_values(modes=modes), None

    @contextmanager
    def with_points(
        self, moved: Callable[[np.ndarray], np.ndarray], depth: float
    ) -> Iterator[None]:
        """Have the boundary's data and the stabilisation be those of a slightly `moved` mesh.

        `depth` is then the stabiliser's. The caller moves the mesh that its forms are on.
        """
        nodes, stabiliser = self.nodes, self.stabiliser
        before = nodes.points, nodes.patches, stabiliser.corners, stabiliser.depth

        def take(*state: Any) -> None:
            nodes.points, nodes.patches, stabiliser.corners, stabiliser.depth = state
            self._last_given = None
            self.place_outlets(nodes.points)
            stabiliser.follow_mesh()

        patches = {n: replace(own, points=moved(own.points)) for n, own in nodes.patches.items()}
        take(moved(nodes.points), patches, [moved(at) for at in stabiliser.corners], depth)
        try:
            yield
        finally:
            take(*before)

    @property
    def heat(self) -> Heat | None:
        """The energy equation, if there is one, with the present values."""
        return self._heat and with_numbers(self._heat, self.values)

    def condition(self, label: int) -> Condition:
        """A boundary's condition, with the present values."""
        return with_numbers(self.conditions[label], self.values, f"_{label}")

    def labels(self, *kinds: type) -> list[int]:
        return [label for label, given in self.conditions.items() if isinstance(given, kinds)]

    def facets_once(self, *kinds: type) -> np.ndarray:
        """The nodes of the boundary's facets, or of those with some `kinds` of condition."""
        none = np.zeros((0, *self.nodes.cells.shape[2:]), dtype=int)
        patches = [self.nodes.patches[label].nodes for label in self.labels(*kinds or [Condition])]
        return np.unique(np.concatenate([none, *patches]), axis=0)

    @property
    def drawn(self) -> np.ndarray:
        """Whether a take-up holds each node."""
        return self.nodes.marked(self.facets_once(TakeUp))

    @property
    def enclosed(self) -> bool:
        """Whether nothing sets the level of the pressure."""
        return not self.labels(FreeSurface, Outflow)

    @property
    def recoils_at_once(self) -> bool:
        """Whether the liquid is elastic, and neither solvent nor inertia holds it back."""
        values = self.values
        return self._fluid.has_conformation and (
            values["density"] == values.get("solvent_fraction") == 0
        )

    @property
    def symbolic_spines(self) -> Spines | None:
        """The `spines` with Constants for their numbers, so that all dies share their kernels."""
        return self.spines and Spines(*map(named_constant, Spines._fields, self.spines))

    @property
    def spacing(self) -> np.ndarray:
        """The cell size at each node that sets how stiffly the mesh moves.

        The thin rows of a thermal layer must stretch like the rest, to stay on their streamlines.
        So must all cells of a drawn jet but those at a lip, or the softest would be crushed.
        """
        if spines := self.spines:  # a stiffness of 1/r shares a turn evenly around the lip
            lips = np.array([(0, spines.outer), (0, spines.inner)])
            distance = np.linalg.norm(self.nodes.points[:, None] - lips, axis=-1).min(axis=1)
            return np.minimum(distance, spines.reach) + 1e-3 * self.nodes.spacing
        spacing = self.nodes.spacing_by(np.maximum) if self._heat else self.nodes.spacing
        if not self.labels(TakeUp):
            return spacing
        offsets = (self.nodes.points - corner for corner in self.stabiliser.corners)
        distances = [np.linalg.norm(offset, axis=1) for offset in offsets] or [np.inf]
        return np.minimum(np.maximum(spacing, np.min(distances, axis=0)), self.stabiliser.depth)

    def at_rest(self) -> Fields:
        """Every field, at zero."""
        rest = Fields.at_rest(self.nodes, self._fluid.memory_size, self.carried, self.directions)
        return replace(rest, spines=self.spines)

    def flow(
        self,
        frame: Frame,
        unknowns: list[Expr],
        tests: list[Expr],
        inflow: Expr,
        carried: Mapping[str, Carried] | None = None,
    ) -> Flow:
        """The symbols for a residual. Both lists hold velocity, pressure and conformation."""
        fluid = self._symbolic(self._fluid.parts()[0][1], frame)
        (u, p, s), (v, q, t) = unknowns, tests
        fields = ({} if s is None else {CONFORMATION: Carried(s, t, inflow)}) | dict(carried or {})
        flow = Flow(frame, fluid, u, p, s, v, q, t, inflow, self.time, fields)
        if self._heat:
            shift = self._symbolic(self._heat, frame).shift
            flow.shift = ufl.exp(shift.levelled(fields[TEMPERATURE].value))
        return flow

    def place_outlets(self, points: np.ndarray) -> None:
        """Tell the residual where the mesh that it is integrated on has its nodes."""
        self.outlets.place(points)

    def force(self, frame: Frame) -> Expr:
        if "force_x" in self.constants:
            return ufl.as_vector([self.constants[f"force_{a}"] for a in AXES[: frame.dimension]])
        return self.expressions.integrand(self._body_force, frame, "body force", (frame.dimension,))

    def residual(self, flow: Flow, motion: Motion) -> Form:
        """The equations of the flow and of what it carries, with their boundary terms."""
        return sum(self.residuals(flow, motion))

    def residuals(self, flow: Flow, motion: Motion) -> list[Form]:
        """The residual in parts. If viscoelastic, all but the first are for one mode at a time.

        Each part is compiled by itself, so that those without the fluid's law serve every fluid.
        """
        frame = flow.frame
        inertia = flow, motion, self.constants["density"], self.force(frame)
        transport, heating = self._heat_terms(flow, motion)
        if flow.memory is None:
            further = self._further_terms(flow, motion)
            return [navier_stokes(*inertia) + further + transport + heating]
        stable = self.stabiliser.terms(frame, self.constants[DAMPING], in_square_root(flow.fluid))
        time = flow.fluid.evolution(flow.gradient, flow.memory)[0]
        form = collocated_stress(flow) + self._further_terms(flow, motion) + heating
        within = ufl.Form(form.integrals_by_type("cell"))
        facets = ufl.Form([i for i in form.integrals() if i.integral_type() != "cell"])
        self.side_fluxes = sum(
            frame.through_sides(motion.carrying, flow.memory_test[axis], axis)
            for axis in range(min(frame.dimension, len(flow.memory_test)))
        )
        common = navier_stokes(*inertia, stressed=False) + stable.of_velocity(flow) + transport
        return [common, facets + stable.of_conformation(flow, time), within]

    def modes(self) -> Iterator[float]:
        """Give the forms the numbers of each of the fluid's modes in turn, and yield its share."""
        try:
            for share, part in self.fluid.parts():
                self._show(part.numbers())
                yield share
        finally:
            self._show(self.fluid.numbers())

    def _show(self, numbers: Mapping[str, float]) -> None:
        for name, value in numbers.items():
            self.constants[name].dat.data[:] = value

    def _heat_terms(self, flow: Flow, motion: Motion) -> tuple[Form, Form]:
        """The energy equation's terms: those without the fluid's stress, and those with it."""
        if not self._heat:
            return 0, 0
        heat = self._symbolic(self._heat, flow.frame)
        own = self._transport(TEMPERATURE, flow, motion)
        modal_filter = heat.fading(own, self.stabiliser.cross_sections(flow.frame))
        return heat.terms(flow, own) + modal_filter, heat.heating(flow, own)

    def heating(self, flow: Flow) -> Form:
        """The viscous heating by the stress of `flow`, in its frame."""
        return self._heat_terms(flow, Motion(flow.velocity, flow.velocity))[1]

    def _further_terms(self, flow: Flow, motion: Motion) -> Form:
        form = sum(
            self._carried_terms(f, flow, motion) for f in self.carried if f.name == CONFORMATION
        )
        form += sum(self._boundary_terms(flow, ours=True))
        if self.mode_count > 1:
            check_with_modes(flow, lambda probe: sum(self._users_terms(probe, motion)))
        self.users_forms = [terms for terms in self._users_terms(flow, motion) if terms != 0]
        return form + sum(self.users_forms)

    def _users_terms(self, flow: Flow, motion: Motion) -> Iterator[Form]:
        yield from (self._carried_terms(f, flow, motion) for f in self._theirs)
        yield from self._boundary_terms(flow, ours=False)
        if self._extra_terms:
            extra = self._extra_terms(flow)
            yield self.expressions.form(extra, flow.frame, "extra_terms", "extra terms")

    def _boundary_terms(self, flow: Flow, ours: bool) -> Iterator[Form]:
        frame = flow.frame
        for label, condition in self.conditions.items():
            if ours != (type(condition).terms.__module__ == Condition.__module__):
                continue
            if isinstance(condition, Inflow | DevelopedInflow):
                continue
            condition = self._symbolic(condition, frame, f"_{label}")
            capillary = self.outlets.pressure(label, frame, self.constants)
            if isinstance(condition, Outflow) and capillary is not None:
                condition = condition.with_values(pressure=condition.pressure + capillary)
            yield condition.terms(flow, self.nodes.patches[label])

    def expression(self, given: Expr, x: Expr, name: str, shape: tuple[int, ...] = ()) -> Expr:
        """A user's expression, rewritten for the positions `x` on one of our meshes."""
        return self.expressions.expression(given, x, name, shape)

    def nodal_velocity(self, given: Expr, keep_as: int | None = None) -> np.ndarray:
        """A user's velocity by node. `keep_as` names one that will be wanted again."""
        return self.expressions.nodal_velocity(given, keep_as)

    def given(self, stick_slip: bool = False, let_go: bool = False) -> Given:
        """The Dirichlet data. `stick_slip` holds the surfaces flat; either flag frees a take-up."""
        # An inflow's expression, or a user's field, may depend on more than the numbers.
        follows_numbers = not self.labels(Inflow) and not self._theirs
        key = (stick_slip, let_go, *self.values.values())
        if not (follows_numbers and self._last_given and self._last_given[0] == key):
            self._last_given = key, self._find_given(stick_slip, stick_slip or let_go)
        return self._last_given[1]

    def _find_given(self, stick_slip: bool, let_go: bool) -> Given:
        conditions = {label: self.condition(label) for label in self.conditions}
        conditions |= dict.fromkeys(self.labels(TakeUp) if let_go else (), Outflow("plug"))
        carried = [with_numbers(part, self.values, part.suffix) for part in self.carried]
        # Holding two components would be friction, and a far worse start than holding none.
        flat_along = self.directions if stick_slip and len(self.directions) == 1 else ()
        given = self._boundary_values.given(conditions, self.fluid, carried, flat_along)
        if self._fluid.has_conformation:
            self.stabiliser.follow(self.fluid, given.velocity[~self.drawn])
        if self.enclosed:
            self._boundary_values.check_balance(given.velocity, self.facets_once())
        return given

    def _owners(self) -> list[tuple[HasNumbers, str]]:
        """The parts that have parameters, each with the suffix of its names."""
        return [
            (self._fluid, ""),
            *((condition, f"_{label}") for label, condition in self.conditions.items()),
            *((part, part.suffix) for part in self.carried),
        ]

    def _transport(self, name: str, flow: Flow, motion: Motion) -> Transport:
        value, test, entering = flow.carried[name]
        change = ({CONFORMATION: motion.memory_rate} | dict(motion.rates)).get(name)
        labels = self.labels(Inflow, DevelopedInflow), self.surfaces.labels
        return Transport(flow.frame, value, test, change, motion.carrying, entering, *labels)

    def _carried_terms(self, part: CarriedField, flow: Flow, motion: Motion) -> Form:
        own = self._transport(part.name, flow, motion)
        terms = self._symbolic(part, flow.frame, part.suffix).terms(flow, own)
        if part.name == CONFORMATION:  # ours needs no checking, which is slow on so large a form
            return terms
        return self.expressions.form(terms, flow.frame, "terms", f"terms of {part.name}")

    def _symbolic(self, owner: Owner, frame: Frame, suffix: str = "") -> Owner:
        expressions = {
            name: self.expressions.integrand(value, frame, name)
            for name, value in vars(owner).items()
            if callable(value)
        }
        return with_numbers(owner, self.constants, suffix).with_values(**expressions)
