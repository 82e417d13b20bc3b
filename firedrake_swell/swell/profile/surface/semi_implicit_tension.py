"""Semi-implicit surface tension, which filters each update of the free surface.

Without it the iteration would treat tension explicitly, and diverge at low Ca on a fine mesh. A
ripple of the wavenumber k decays at the rate k tension/(2 viscosity) as it travels, whichever way
it runs.
"""

import numpy as np
from scipy.linalg import eigh

from ....meshing.basis import differentiation, lobatto
from .shape import Shape


def tension_filter(
    shape: Shape, rises: np.ndarray, velocity: np.ndarray, tension: float
) -> np.ndarray:
    """The correction to the rim's `rises` between stations. It is zero at convergence."""
    prism = shape.prism
    planes = [prism.section.at(across) for across in shape.across[prism.lip :]]
    normals = np.array([plane.normals for plane in planes])
    normals = normals[1:] + normals[:-1]
    normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
    middle, slabs = planes[len(planes) // 2], prism.jet_slabs
    around, ripples = middle.ripples()
    lengths = middle.lengths[middle.rim]
    speeds = np.linalg.norm(velocity, axis=-1) @ lengths / lengths.sum()

    # Along the jet, at each slab's nodes: the quadrature, and the values and slopes of the basis.
    sizes, count = np.ptp(prism.stations[prism.lip + slabs], axis=1)[:, None], slabs.shape[1]
    weights, values = (sizes * lobatto(count)[1]).reshape(-1, 1), np.eye(len(planes))[slabs]
    slopes = (differentiation(count) @ values / sizes[..., None]).reshape(len(weights), -1)
    values = values.reshape(slopes.shape)
    # The lip holds the surface, so every wave along the jet starts from zero there.
    carried = speeds[slabs].reshape(-1, 1) * slopes[:, 1:]
    values, slopes = values[:, 1:], slopes[:, 1:]
    masses, tests = values.T @ (weights * values), (weights * slopes).T
    along, waves = eigh(tests @ slopes, masses)
    wavenumbers = np.sqrt(along + around[:, None] ** 2)
    decay = tests @ values @ (waves * wavenumbers[:, None]) @ waves.T @ masses

    outward = np.cumsum(((rises - np.diff(shape.rim, axis=0)) * normals).sum(axis=-1), axis=0)
    pushes = (tests @ carried @ (outward * lengths) @ ripples).T[..., None]
    kept = (ripples @ np.linalg.solve(tests @ carried + tension / 2 * decay, pushes)[..., 0]).T
    return np.diff(kept - outward, axis=0, prepend=0)[..., None] * normals
