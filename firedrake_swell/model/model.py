"""A flow problem laid on a mesh: its numbers, its residual, and what its boundaries fix."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import firedrake as fd
import numpy as np
import ufl
from pyadjoint import no_annotations

from .. import checks
from ..errors import InputError, did_you_mean
from ..meshing.nodes import Mesh, Nodes
from ..meshing.patch import Patch, flow_rate
from ..physics.boundaries import Condition, DevelopedInflow, FreeSurface, Inflow, Outflow, Symmetry
from ..physics.equations import Flow, Motion, memory_transport, navier_stokes
from ..physics.fluids import Fluid
from ..physics.frame import Frame
from ..physics.geometry import GEOMETRIES
from ..physics.numbers import Expr, Form, HasNumbers, is_number
from .adoption import adopted, require_on
from .labels import Boundaries, by_label
from .surfaces import Surfaces


@dataclass(frozen=True)
class Given:
    """What the boundaries prescribe at each node."""

    fixed: np.ndarray  # [node, xy]: whether the velocity is given
    velocity: np.ndarray
    memory: np.ndarray


class Model:
    """Holds every number of the problem in `values`, and in a Constant of the same name.

    The names are `density`, `force_x`, `force_y`, the fluid's attributes, and each condition's
    attributes followed by its label, as in `slip_2`.
    """

    def __init__(
        self,
        mesh: Mesh,
        boundaries: Boundaries,
        fluid: Fluid,
        degree: int,
        geometry: str,
        density: float,
        body_force: Any,
        extra_terms: Callable[[Flow], Form] | None,
        time: Expr,
    ) -> None:
        if not isinstance(fluid, Fluid):
            raise InputError(f"The fluid must be a Fluid, such as Newtonian(), not {fluid!r}.")
        self.geometry = checks.choice("geometry", geometry, GEOMETRIES)
        self.nodes = Nodes(mesh, degree)
        self.comm = self.nodes.comm
        self.conditions = by_label(boundaries, self.nodes.patches)
        if geometry == "round" and self.nodes.points[:, 1].min() < -1e-12:
            raise InputError("A round flow has its axis at y = 0, and its mesh above that.")
        self.surfaces = Surfaces(self.nodes, self.conditions)
        self._fluid, self._extra_terms = fluid, extra_terms
        self.has_users_functions = False
        self._interpolations: dict[int | None, tuple[Any, Expr]] = {}
        self._developed: dict[int, tuple[Any, tuple[np.ndarray, np.ndarray]]] = {}

        self.values = {"density": checks.number("density", density, 0)} | fluid.numbers()
        for label, condition in self.conditions.items():
            self.values |= {f"{name}_{label}": v for name, v in condition.numbers().items()}
        self._body_force = body_force
        if _is_pair_of_numbers(body_force):
            force = [checks.number("body force", component) for component in body_force]
            self.values |= {"force_x": force[0], "force_y": force[1]}
        self.easy_values = {"density": 0.0} | fluid.newtonian_limit
        self.constants = {name: named_constant(name, value) for name, value in self.values.items()}
        self.roundness = named_constant("roundness", geometry == "round")
        self._jet_radii = {label: named_constant("jet_radius", 1) for label in self.surfaces.cut_by}
        self.time = named_constant("time", 0) if time is None else time

    def check(self, changes: Mapping[str, float]) -> None:
        """Refuse unknown names, and values that the fluid or a condition would refuse."""
        for name, value in changes.items():
            if name not in self.values:
                hint = did_you_mean(name, self.values)
                raise InputError(f"There is no parameter {name!r}.{hint}")
            checks.number(name, value, 0 if name == "density" else -np.inf)
        values = self.values | dict(changes)
        owners = [(self._fluid, ""), *((c, f"_{label}") for label, c in self.conditions.items())]
        for owner, suffix in owners:
            owner.checked(**{name: values[name + suffix] for name in owner.numbers()})

    @no_annotations
    def assign(self, values: Mapping[str, float]) -> None:
        for name, value in values.items():
            self.values[name] = float(value)
            self.constants[name].assign(value)

    @contextmanager
    def at(self, values: Mapping[str, float]) -> Iterator[None]:
        """Assign `values` for a while."""
        before = dict(self.values)
        self.assign(values)
        try:
            yield
        finally:
            self.assign(before)

    @property
    def fluid(self) -> Fluid:
        """The fluid, with the present values."""
        return _with(self._fluid, self.values)

    def condition(self, label: int) -> Condition:
        """A boundary's condition, with the present values."""
        return _with(self.conditions[label], self.values, f"_{label}")

    def labels(self, *kinds: type) -> list[int]:
        return [label for label, given in self.conditions.items() if isinstance(given, kinds)]

    def facets_once(self, *kinds: type) -> np.ndarray:
        """The nodes of the boundary's facets, or of those with some `kinds` of condition."""
        patches = [self.nodes.patches[label].nodes for label in self.labels(*kinds or [Condition])]
        return np.unique(
            np.concatenate([np.zeros((0, self.nodes.degree + 1), int), *patches]), axis=0
        )

    @property
    def enclosed(self) -> bool:
        """Whether nothing sets the level of the pressure."""
        return not self.labels(FreeSurface, Outflow)

    def flow(self, frame: Frame, unknowns: list[Expr], tests: list[Expr], inflow: Expr) -> Flow:
        """The symbols for a residual. Both lists hold velocity, pressure and memory."""
        fluid = self._symbolic(self._fluid, frame)
        (u, p, s), (v, q, t) = unknowns, tests
        return Flow(frame, fluid, u, p, s, v, q, t, inflow, self.time)

    def place_outlets(self, points: np.ndarray) -> None:
        """Tell the residual where the mesh that it is integrated on has its nodes."""
        if self.geometry == "round":
            for label, cut in self.surfaces.cut_by.items():
                self._jet_radii[label].assign(points[cut.node, 1])

    def force(self, frame: Frame) -> Expr:
        if "force_x" in self.constants:
            return ufl.as_vector([self.constants["force_x"], self.constants["force_y"]])
        return self._integrand(self._body_force, frame, "body force", (2,))

    def residual(self, flow: Flow, motion: Motion) -> Form:
        """The flow equations with their boundary terms."""
        frame = flow.frame
        form = navier_stokes(flow, motion, self.constants["density"], self.force(frame))
        if self._fluid.memory_size:
            form += memory_transport(flow, motion, self.labels(Inflow, DevelopedInflow))
        for label, condition in self.conditions.items():
            if isinstance(condition, Inflow | DevelopedInflow):
                continue
            condition = self._symbolic(condition, frame, f"_{label}")
            if isinstance(condition, Outflow) and label in self._jet_radii:
                tension = self.constants[f"tension_{self.surfaces.cut_by[label].surface}"]
                capillary = self.roundness * tension / (self._jet_radii[label] * frame.stretch)
                condition = condition.with_values(pressure=condition.pressure + capillary)
            form += condition.terms(flow, self.nodes.patches[label])
        return form + self._extra_form(flow) if self._extra_terms else form

    def expression(self, given: Any, x: Expr, name: str, shape: tuple[int, ...] = ()) -> Expr:
        """A user's expression, rewritten for the positions `x` on one of our meshes."""
        if callable(given) and not isinstance(given, ufl.classes.Expr):
            given = given(x, self.time)
        try:
            given = ufl.as_vector(given) if isinstance(given, tuple | list) else ufl.as_ufl(given)
        except ValueError:
            raise InputError(f"The {name} must be a UFL expression, not {given!r}.") from None
        if given.ufl_shape != shape:
            raise InputError(f"The {name} must have the shape {shape}, not {given.ufl_shape}.")
        return self._adopted(given, x)

    def nodal_velocity(self, given: Any, keep_as: int | None = None) -> np.ndarray:
        """A user's velocity at every node. `keep_as` names one that will be wanted again."""
        if _is_pair_of_numbers(given):
            return np.tile(np.array(given, dtype=float), (len(self.nodes.points), 1))
        if keep_as is None or keep_as not in self._interpolations:
            mesh = self.nodes.mesh(self.nodes.points)
            self._interpolations[keep_as] = (
                self.nodes.function(mesh, np.zeros_like(self.nodes.points)),
                self.expression(given, ufl.SpatialCoordinate(mesh), "velocity", (2,)),
            )
        function, expression = self._interpolations[keep_as]
        return self.nodes.gather(function.interpolate(expression).dat.data_ro)

    def given(self, stick_slip: bool = False) -> Given:
        """With `stick_slip`, the free surfaces are held flat."""
        count = len(self.nodes.points)
        fixed, velocity = np.zeros((count, 2), dtype=bool), np.zeros((count, 2))
        memory = np.zeros((count, self._fluid.memory_size))
        for label in self.labels(Inflow, DevelopedInflow):
            nodes = self.nodes.patches[label].nodes
            fixed[nodes] = True
            velocity[nodes], memory[nodes] = self._inflow(label)
        for label in self.conditions:
            patch, condition = self.nodes.patches[label], self.condition(label)
            held = stick_slip and isinstance(condition, FreeSurface)
            for component in (1,) if held else condition.fixed_components(patch):
                fixed[patch.nodes, component], velocity[patch.nodes, component] = True, 0
        if self.enclosed:
            self._check_balance(velocity)
        return Given(fixed, velocity, memory)

    def _adopted(self, given: Any, x: Expr, normal: Expr = None) -> Any:
        base = self.nodes.base
        self.has_users_functions |= any(
            ufl.domain.extract_domains(field)[0] is base
            for field in ufl.algorithms.extract_coefficients(given)
        )
        return adopted(given, base, x, normal)

    def _integrand(self, given: Any, frame: Frame, name: str, shape: tuple[int, ...] = ()) -> Expr:
        expression = self.expression(given, frame.x, name, shape)
        require_on(frame.mesh, expression, name)
        return expression

    def _extra_form(self, flow: Flow) -> Form:
        assert self._extra_terms is not None
        form, frame = self._extra_terms(flow), flow.frame
        if is_number(form) and form == 0:
            return form
        if not isinstance(form, ufl.BaseForm):
            raise InputError(
                "extra_terms must return a form, such as dot(f, flow.velocity_test) * "
                f"flow.frame.dx, not a {type(form).__name__}."
            )
        form = self._adopted(form, frame.x, frame.normal)
        require_on(frame.mesh, form, "extra terms")
        return form

    def _inflow(self, label: int) -> tuple[np.ndarray, np.ndarray | float]:
        patch, condition = self.nodes.patches[label], self.condition(label)
        if isinstance(condition, DevelopedInflow):
            key = (condition, self.fluid.numbers())
            if label not in self._developed or self._developed[label][0] != key:
                values = condition.values(patch, self.fluid, self.geometry, self._on_axis(patch))
                self._developed[label] = (key, values)
            return self._developed[label][1]
        assert isinstance(condition, Inflow)
        return self.nodal_velocity(condition.velocity, label)[patch.nodes], 0.0

    def _on_axis(self, patch: Patch) -> bool:
        mirrors = [
            self.nodes.patches[label].nodes
            for label, condition in self.conditions.items()
            if type(condition) is Symmetry
        ]
        return any(np.isin(patch.nodes, nodes).any() for nodes in mirrors)

    def _symbolic(self, owner: Any, frame: Frame, suffix: str = "") -> Any:
        expressions = {
            name: self._integrand(value, frame, name)
            for name, value in vars(owner).items()
            if callable(value)
        }
        return _with(owner, self.constants, suffix).with_values(**expressions)

    def _check_balance(self, velocity: np.ndarray) -> None:
        facets = self.facets_once()
        net = flow_rate(self.nodes.points[facets], velocity[facets], self.geometry)
        size = np.ptp(self.nodes.points, axis=0).max() ** (2 if self.geometry == "round" else 1)
        if abs(net) > 1e-2 * size * np.abs(velocity).max():
            raise InputError(
                f"The given velocities carry a net flow of {net:.3g} out of a closed domain. "
                "Make one boundary an Outflow."
            )


def named_constant(name: str, value: float) -> Expr:
    """A Constant that leaves a form's signature alone whatever its value."""
    return _NamedConstant(float(value), name=name)


class _NamedConstant(fd.Constant):
    # UFL sorts the operands of a sum by repr, and Firedrake's repr starts with the value: another
    # value would give another signature, and so compile the same kernel again.
    def __repr__(self) -> str:
        return f"Constant(name={self.name!r})"


def _with(owner: HasNumbers, values: Mapping[str, Any], suffix: str = "") -> Any:
    return owner.with_values(**{name: values[name + suffix] for name in owner.numbers()})


def _is_pair_of_numbers(value: Any) -> bool:
    return isinstance(value, tuple | list) and len(value) == 2 and all(map(is_number, value))
