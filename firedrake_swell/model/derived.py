"""Derived fields on the nodes of cells: the shear rate, the stresses and the yield ratio."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..meshing.basis import (
    apply_to_cells,
    gauss,
    lagrange,
    lobatto,
    physical_gradient,
    reference_gradient,
)
from ..meshing.cells import Cells
from ..meshing.nodes import Nodes
from ..physics import square_root_3d as solid
from ..physics import square_root_conformation
from ..physics.fluids import Fluid
from ..physics.fluids.viscoelastic import Viscoelastic
from ..physics.fluids.yield_stress import HerschelBulkley
from ..physics.log_conformation import Symmetric
from ..physics.shift import Shift
from ..physics.thermal import TEMPERATURE
from .field_names import DIFFERENCES
from .fields import Fields, on_lobatto_nodes

POLYMER_STRESS, YIELD_RATIO = "tau_polymer", "yield_ratio"
STRESSES = ("tau_xx", "tau_xy", "tau_yy", "tau_hoop")


def scalar_fields(
    fields: Fields, nodes: Nodes, geometry: str, parameters: Mapping[str, float]
) -> Cells:
    """The scalar fields that can be sampled and plotted, on the deformed cells."""
    cells = fields.cells(nodes)
    velocity, conformation = cells.fields["velocity"], cells.fields["memory"]
    scalars = dict(zip("uvw", np.moveaxis(velocity, -1, 0), strict=False))
    scalars["p"] = cells.fields["pressure"][..., 0]
    scalars["shear_rate"] = shear_rate(cells.points, velocity, geometry)
    shift = np.ones((*cells.points.shape[:-1], 1))
    if "thermal_curvature" in parameters and TEMPERATURE in cells.fields:
        law = Shift(parameters["thermal_sensitivity"], parameters["thermal_curvature"])
        shift = law.factor(cells.fields[TEMPERATURE])
    if conformation.size and "weissenberg" in parameters and nodes.dimension == 2:
        beta = parameters["solvent_fraction"]
        if POLYMER_STRESS in fields.carried:
            parts = np.moveaxis(cells.fields[POLYMER_STRESS], -1, 0)
            scalars |= dict(zip(STRESSES, parts, strict=True))
        else:
            scalars |= polymer_stress(conformation, parameters["weissenberg"], beta)
        solvent = beta * shift * _strain_on_cells(cells.points, velocity, geometry)
        normal = scalars["tau_xx"] - scalars["tau_yy"] + solvent[..., 0] - solvent[..., 1]
        shear = scalars["tau_xy"] + solvent[..., 3]
        scalars |= dict(zip(DIFFERENCES, (normal, np.hypot(normal, 2 * shear)), strict=True))
    if parameters.get("bingham") and "regularisation" in parameters:
        scalars[YIELD_RATIO] = _yield_ratio(scalars["shear_rate"] * shift[..., 0], parameters)
    for name in (name for name in fields.carried if name != POLYMER_STRESS):
        parts = np.moveaxis(cells.fields[name], -1, 0)
        scalars |= {name if len(parts) == 1 else f"{name}_{k}": v for k, v in enumerate(parts)}
    return Cells(cells.points, {name: values[..., None] for name, values in scalars.items()})


def _yield_ratio(rate: np.ndarray, parameters: Mapping[str, float]) -> np.ndarray:
    """The stress over the yield stress: below 1 the liquid is unyielded."""
    bingham, index = parameters["bingham"], parameters.get("power_index", 1.0)
    fluid = HerschelBulkley(bingham, index, parameters["regularisation"])
    return fluid.simple_shear(rate).shear_stress / bingham


def strain_entries(dimension: int) -> list[tuple[int, int]]:
    """The independent entries of a symmetric 3 x 3 tensor: the diagonal, and then the rest."""
    return [(0, 0), (1, 1), (2, 2), *((i, j) for j in range(dimension) for i in range(j))]


def strain(
    points: np.ndarray, velocity: np.ndarray, gradient: Sequence[np.ndarray], geometry: str
) -> np.ndarray:
    """The `strain_entries` of 2D along the last axis, from the velocity's derivative by axis."""
    entries = {(2, 2): np.zeros_like(points[..., 0])}
    if geometry == "round":  # on the axis, v/y tends to dv/dy
        y, limit = points[..., 1], gradient[1][..., 1].copy()
        entries[2, 2] = 2 * np.divide(velocity[..., 1], y, out=limit, where=y > 1e-12)
    for j, along in enumerate(gradient):
        entries |= {(i, j): along[..., i] + gradient[i][..., j] for i in range(j + 1)}
    return np.stack([entries[entry] for entry in strain_entries(len(gradient))], axis=-1)


def strain_product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Half of first : second. That of a `strain` with itself is the square of the shear rate."""
    products = first * second
    return products.sum(axis=-1) - products[..., :3].sum(axis=-1) / 2


def shear_rate(points: np.ndarray, velocity: np.ndarray, geometry: str) -> np.ndarray:
    """sqrt(2 D:D)."""
    entries = _strain_on_cells(points, velocity, geometry)
    return np.sqrt(strain_product(entries, entries))


def _strain_on_cells(points: np.ndarray, velocity: np.ndarray, geometry: str) -> np.ndarray:
    gradient = physical_gradient(reference_gradient(points), reference_gradient(velocity))
    return strain(points, velocity, gradient, geometry)


def polymer_stress(
    memory: np.ndarray, weissenberg: float, solvent_fraction: float
) -> dict[str, np.ndarray]:
    """(1 - beta)(c - I)/Wi, from the conformation log(c)/Wi."""
    parts = ((1 - solvent_fraction) * part for part in _stretch(memory, weissenberg))
    return dict(zip(STRESSES, parts, strict=True))


def with_polymer_stress(fields: Fields, fluid: Fluid) -> Fields:
    """The fields with the polymer stress added, unless the parameters suffice to derive it."""
    if not isinstance(fluid, Viscoelastic):
        return fields
    # Where a square root is nearly singular, its logarithm cannot be interpolated.
    if fluid.modes is None and fluid.spring(1.0) == (1, 0) and not fluid.square_root:
        return fields
    degree, parts = fields.memory.shape[1], fluid.parts()
    conformations = np.split(on_lobatto_nodes(fields.memory, degree), len(parts), axis=-1)
    total = sum(
        share * _stress_of_mode(part, conformation)
        for (share, part), conformation in zip(parts, conformations, strict=True)
    )
    onto_gauss = lagrange(lobatto(degree + 1)[0], gauss(degree + 1)[0])
    stress = apply_to_cells(onto_gauss, np.asarray(total))
    return fields.with_arrays(named_stresses(stress))


def named_stresses(stress: np.ndarray) -> dict[str, np.ndarray]:
    """A polymer's stress as a solution holds it: in three dimensions, each entry by its name."""
    if stress.shape[-1] != solid.WIDTH:
        return {POLYMER_STRESS: stress}
    return dict(zip(solid.NAMES, np.split(stress, solid.WIDTH, axis=-1), strict=True))


def _stress_of_mode(mode: Viscoelastic, conformation: np.ndarray) -> np.ndarray:
    wi = mode.weissenberg
    if conformation.shape[-1] == solid.WIDTH:
        rises, axes = solid.principal_rises(conformation, wi)
        first, second, third = np.moveaxis(rises * (2 + wi * rises), -1, 0)
        xx, _, yy, zz = mode.polymer_stress(Symmetric(first, 0 * first, second, third))
        return solid.from_axes(np.stack([xx, yy, zz], axis=-1), axes)
    if mode.square_root:
        stretched = square_root_conformation.stretch(np.moveaxis(conformation, -1, 0), wi)
    else:
        stretched = _stretch(conformation, wi)
    return np.stack(mode.polymer_stress(stretched), axis=-1)


def _stretch(conformation: np.ndarray, weissenberg: float) -> Symmetric:
    """(c - I)/Wi."""

    def of(values: np.ndarray) -> np.ndarray:
        return np.expm1(weissenberg * values) / weissenberg if weissenberg else values

    values, axes = np.linalg.eigh(conformation[..., [[0, 1], [1, 2]]])
    plane = np.einsum("...ik,...k,...jk->...ij", axes, of(values), axes)
    return Symmetric(plane[..., 0, 0], plane[..., 0, 1], plane[..., 1, 1], of(conformation[..., 3]))
