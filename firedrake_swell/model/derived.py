"""Fields that follow from the unknowns, on cells laid out as [cell, i, j, component]."""

import numpy as np

from ..meshing.basis import physical_gradient, reference_gradient


def shear_rate(points: np.ndarray, velocity: np.ndarray, geometry: str) -> np.ndarray:
    """sqrt(2 D:D)."""
    d_x, d_y = physical_gradient(reference_gradient(points), reference_gradient(velocity))
    squared = 2 * (d_x[..., 0] ** 2 + d_y[..., 1] ** 2) + (d_y[..., 0] + d_x[..., 1]) ** 2
    if geometry == "round":  # on the axis, v/y tends to dv/dy
        y = points[..., 1]
        squared += 2 * np.divide(velocity[..., 1], y, out=d_y[..., 1].copy(), where=y > 1e-12) ** 2
    return np.sqrt(squared)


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
