"""Fields that follow from the unknowns, on the nodes of cells."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..meshing.basis import physical_gradient, reference_gradient
from ..meshing.cells import Cells
from ..meshing.nodes import Nodes
from .fields import Fields


def scalar_fields(
    fields: Fields, nodes: Nodes, geometry: str, parameters: Mapping[str, float]
) -> Cells:
    """All that can be sampled and plotted, on the deformed cells."""
    cells = fields.cells(nodes)
    velocity, memory = cells.fields["velocity"], cells.fields["memory"]
    scalars = dict(zip("uvw", np.moveaxis(velocity, -1, 0), strict=False))
    scalars["p"] = cells.fields["pressure"][..., 0]
    scalars["shear_rate"] = shear_rate(cells.points, velocity, geometry)
    if memory.size and "weissenberg" in parameters:
        scalars |= polymer_stress(memory, parameters["weissenberg"], parameters["solvent_fraction"])
    for name in fields.carried:
        parts = np.moveaxis(cells.fields[name], -1, 0)
        scalars |= {name if len(parts) == 1 else f"{name}_{k}": v for k, v in enumerate(parts)}
    return Cells(cells.points, {name: values[..., None] for name, values in scalars.items()})


def strain_entries(dimension: int) -> list[tuple[int, int]]:
    """Those of a symmetric 3 x 3 tensor that can differ: the diagonal, and then the rest."""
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
    gradient = physical_gradient(reference_gradient(points), reference_gradient(velocity))
    entries = strain(points, velocity, gradient, geometry)
    return np.sqrt(strain_product(entries, entries))


def polymer_stress(
    memory: np.ndarray, weissenberg: float, solvent_fraction: float
) -> dict[str, np.ndarray]:
    """(1 - beta)(c - I)/Wi, from the memory log(c)/Wi."""

    def stress(values: np.ndarray) -> np.ndarray:
        stretch = np.expm1(weissenberg * values) / weissenberg if weissenberg else values
        return (1 - solvent_fraction) * stretch

    values, axes = np.linalg.eigh(memory[..., [[0, 1], [1, 2]]])
    plane = np.einsum("...ik,...k,...jk->...ij", axes, stress(values), axes)
    return {
        "tau_xx": plane[..., 0, 0],
        "tau_xy": plane[..., 0, 1],
        "tau_yy": plane[..., 1, 1],
        "tau_hoop": stress(memory[..., 3]),
    }
