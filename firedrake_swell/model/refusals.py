"""Combinations that a model cannot take, each refused by name."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace

import firedrake as fd
from ufl.algorithms import expand_derivatives

from .. import checks
from ..errors import InputError
from ..meshing.nodes import Nodes
from ..physics.boundaries import DevelopedInflow, FreeSurface
from ..physics.carried import CarriedField
from ..physics.conformation_transport import CONFORMATION
from ..physics.equations import Carried, Flow
from ..physics.fluids import Fluid
from ..physics.geometry import GEOMETRIES, SOLID
from ..physics.heat import Heat
from ..physics.numbers import Form

# Samples, plots and files have these already.
TAKEN = "[uvwpxyz]|velocity|pressure|displacement|memory|speed|mesh|shear_rate|(rate|tau)_.*"
TAKEN += "|n1|principal_stress_difference|yield_ratio"


def checked_geometry(geometry: str, nodes: Nodes) -> str:
    """A mesh of hexahedra settles it."""
    if nodes.dimension == 3:
        checks.choice("The geometry of a mesh of hexahedra", geometry, (SOLID, "planar"))
        return SOLID
    checks.choice("geometry", geometry, GEOMETRIES)
    if geometry == "round" and nodes.bounds[0, 1] < -1e-12:
        raise InputError("A round flow has its axis at y = 0, and its mesh above that.")
    return geometry


def check_in_3d(conditions: Iterable[object]) -> None:
    for condition in conditions:
        if isinstance(condition, DevelopedInflow):
            raise InputError(
                "DevelopedInflow cannot be used in three dimensions. Give the velocity by Inflow, "
                'or drive the flow by Outflow("plug", pressure) at the inlet.'
            )
        if isinstance(condition, FreeSurface) and condition.tension:
            raise InputError("Surface tension cannot be used in three dimensions.")


def check_carried(carried: Sequence[CarriedField]) -> None:
    if not isinstance(carried, Sequence) or not all(isinstance(f, CarriedField) for f in carried):
        raise InputError(f"carried must be a list of CarriedField objects, not {carried!r}.")
    names = [getattr(part, "name", None) for part in carried]
    for part, name in zip(carried, names, strict=True):
        if not isinstance(name, str) or not name.isidentifier():
            raise InputError(f'{type(part).__name__} needs a name of one word, as name = "dye".')
        if re.fullmatch(TAKEN, name) or names.count(name) > 1:
            raise InputError(f"A carried field cannot be called {name!r}: that name is taken.")


def check_heat(heat: Heat, labels: Collection[int], fluid: Fluid) -> None:
    for label in (n for n in [*heat.held, *(heat.cooled or ())] if n not in labels):
        raise InputError(f"Heat names the boundary {label!r}; the labels are {sorted(labels)}.")
    for name in sorted(heat.numbers().keys() & fluid.numbers().keys()):
        raise InputError(f"The fluid's {name} has the name of one of the numbers of Heat.")


def check_with_modes(flow: Flow, users_terms: Callable[[Flow], Form]) -> None:
    """Refuse a user's terms that are not linear in the stress, since modes are averaged."""
    mesh, size = flow.frame.mesh, flow.memory.ufl_shape[0]
    stress = fd.Function(fd.TensorFunctionSpace(mesh, "DQ", 0, shape=(3, 3)))
    conformation = fd.Function(fd.VectorFunctionSpace(mesh, "DQ", 0, dim=size))
    carried = dict(flow.carried) | {CONFORMATION: Carried(conformation, conformation, conformation)}
    probe = replace(flow, memory=conformation, memory_test=conformation, carried=carried)
    vars(probe)["stress"] = stress
    form = users_terms(probe)
    if form == 0:
        return
    slope = expand_derivatives(fd.derivative(form, stress))
    if conformation in form.coefficients() or stress in slope.coefficients():
        raise InputError(
            "With several modes, terms of your own may use flow.stress, linearly, but not the "
            "fluid's conformation."
        )
