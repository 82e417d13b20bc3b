"""Fields that follow from the unknowns, on cells laid out as [cell, i, j, component]."""

import numpy as np

from ..meshing.basis import cross, reference_gradient


def shear_rate(points: np.ndarray, velocity: np.ndarray, geometry: str) -> np.ndarray:
    """sqrt(2 D:D)."""
    along_i, along_j = reference_gradient(points)
    d_i, d_j = reference_gradient(velocity)
    area = cross(along_i, along_j)[..., None]
    d_x = (d_i * along_j[..., 1:] - d_j * along_i[..., 1:]) / area
    d_y = (d_j * along_i[..., :1] - d_i * along_j[..., :1]) / area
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
