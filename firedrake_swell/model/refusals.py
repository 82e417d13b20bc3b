"""Combinations that a model cannot take, each refused by name."""

import re
from collections.abc import Iterable, Sequence

from .. import checks
from ..errors import InputError
from ..meshing.nodes import Nodes
from ..physics.boundaries import DevelopedInflow, FreeSurface
from ..physics.carried import CarriedField
from ..physics.fluids import Fluid
from ..physics.geometry import GEOMETRIES, SOLID

# Samples, plots and files have these already.
TAKEN = "[uvwpxyz]|velocity|pressure|displacement|memory|speed|mesh|shear_rate|(rate|tau)_.*"


def checked_geometry(geometry: str, nodes: Nodes) -> str:
    """A mesh of hexahedra settles it."""
    if nodes.dimension == 3:
        checks.choice("The geometry of a mesh of hexahedra", geometry, (SOLID, "planar"))
        return SOLID
    checks.choice("geometry", geometry, GEOMETRIES)
    if geometry == "round" and nodes.bounds[0, 1] < -1e-12:
        raise InputError("A round flow has its axis at y = 0, and its mesh above that.")
    return geometry


def check_in_3d(fluid: Fluid, conditions: Iterable[object]) -> None:
    if fluid.memory_size:
        raise InputError("A viscoelastic fluid cannot be used in three dimensions.")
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
