"""A user's UFL, moved from the mesh that they gave to the one on which we integrate."""

from typing import Any

import firedrake as fd
import ufl
from ufl.algorithms import extract_coefficients
from ufl.algorithms.analysis import extract_type
from ufl.domain import extract_domains

from ..errors import InputError
from ..meshing.nodes import Mesh
from ..physics.numbers import Expr, Form


def adopted(given: Expr | Form, base: Mesh, x: Expr, normal: Expr = None) -> Expr | Form:
    """`given`, with the positions `x` for those on `base`. Its Functions share their values."""
    mesh = extract_domains(x)[0]
    swaps: dict[Any, Any] = {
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
