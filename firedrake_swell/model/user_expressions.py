"""A user's UFL, moved from the mesh that they gave to the one on which we integrate."""

from collections.abc import Sequence

import firedrake as fd
import numpy as np
import ufl
from ufl.algorithms import extract_coefficients
from ufl.algorithms.analysis import extract_type
from ufl.domain import extract_domains

from ..errors import InputError
from ..meshing.nodes import Function, Mesh, Nodes
from ..physics.frame import Frame
from ..physics.numbers import Expr, Form, is_number


class UserExpressions:
    """A user's values: numbers, UFL on the mesh of `nodes`, or functions of (x, t) to UFL."""

    def __init__(self, nodes: Nodes, time: fd.Constant) -> None:
        self._nodes, self._time = nodes, time
        self._interpolations: dict[int | None, tuple[Function, Expr]] = {}
        self.has_functions = False

    def expression(self, given: Expr, x: Expr, name: str, shape: tuple[int, ...] = ()) -> Expr:
        """The user's value as UFL, in the positions `x` on one of our meshes."""
        if callable(given) and not isinstance(given, ufl.classes.Expr):
            given = given(x, self._time)
        try:
            given = ufl.as_vector(given) if isinstance(given, tuple | list) else ufl.as_ufl(given)
        except ValueError:
            raise InputError(f"The {name} must be a UFL expression, not {given!r}.") from None
        if given.ufl_shape != shape:
            raise InputError(f"The {name} must have the shape {shape}, not {given.ufl_shape}.")
        return self._adopted(given, x)

    def integrand(self, given: Expr, frame: Frame, name: str, shape: tuple[int, ...] = ()) -> Expr:
        expression = self.expression(given, frame.x, name, shape)
        require_on(frame.mesh, expression, name)
        return expression

    def form(self, given: Form, frame: Frame, source: str, name: str) -> Form:
        """The residual terms that the user's function `source` has returned."""
        if is_number(given) and given == 0:
            return given
        if not isinstance(given, ufl.BaseForm):
            raise InputError(
                f"{source} must return a form, such as dot(f, flow.velocity_test) * "
                f"flow.frame.dx, not a {type(given).__name__}."
            )
        form = self._adopted(given, frame.x, frame.normal)
        require_on(frame.mesh, form, name)
        return form

    def nodal_velocity(self, given: Expr, keep_as: int | None = None) -> np.ndarray:
        """A velocity by node. `keep_as` names one that will be wanted again."""
        nodes = self._nodes
        if are_numbers(given, nodes.dimension):
            return np.tile(np.array(given, dtype=float), (len(nodes.points), 1))
        if keep_as is None or keep_as not in self._interpolations:
            mesh = nodes.mesh(nodes.points)
            self._interpolations[keep_as] = (
                nodes.function(mesh, np.zeros_like(nodes.points)),
                self.expression(given, ufl.SpatialCoordinate(mesh), "velocity", (nodes.dimension,)),
            )
        function, expression = self._interpolations[keep_as]
        return function.interpolate(expression).dat.data_ro.copy()

    def _adopted(self, given: Expr | Form, x: Expr, normal: Expr = None) -> Expr | Form:
        base = self._nodes.base
        self.has_functions |= any(
            extract_domains(field)[0] is base for field in extract_coefficients(given)
        )
        return adopted(given, base, x, normal)


def are_numbers(value: object, count: int) -> bool:
    return isinstance(value, Sequence) and len(value) == count and all(map(is_number, value))


def adopted(given: Expr | Form, base: Mesh, x: Expr, normal: Expr = None) -> Expr | Form:
    """An expression moved from `base` to the positions `x`. Its Functions share their values."""
    mesh = extract_domains(x)[0]
    swaps: dict[Expr, Expr] = {
        quantity: type(quantity)(mesh)
        for quantity in extract_type(given, ufl.classes.GeometricQuantity)
        if extract_domains(quantity)[0] is base
    }
    swaps[ufl.SpatialCoordinate(base)] = x
    if normal is not None:
        swaps[ufl.FacetNormal(base)] = normal
    for field in extract_coefficients(given):
        if extract_domains(field)[0] is base:
            space = fd.FunctionSpace(mesh, field.ufl_element())
            swaps[field] = fd.Function(space, val=field.dat)
    return ufl.replace(given, swaps)


def require_on(mesh: Mesh, given: Expr | Form, name: str) -> None:
    """Refuse what cannot be integrated on `mesh`, before the form compiler does so obscurely."""
    if isinstance(given, ufl.Form) and any(i.ufl_domain() is not mesh for i in given.integrals()):
        raise InputError(
            f"The {name} must be integrated with flow.frame.dx or flow.frame.ds(label), which "
            "follow the liquid, and not over the mesh that was given."
        )
    parts = [*extract_coefficients(given), *extract_type(given, ufl.classes.GeometricQuantity)]
    for part in (part for part in parts if extract_domains(part)[0] is not mesh):
        called = f"the Function {part.name()!r}" if isinstance(part, fd.Function) else "a position"
        raise InputError(
            f"In the {name}, {called} belongs to another mesh than the problem's. Interpolate it "
            "onto that one first."
        )
