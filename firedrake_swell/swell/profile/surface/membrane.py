"""The walls as viscous membranes: how their forces change when they are displaced.

Each face of the surface stands for the liquid that is nearest to it. No traction acts on the face,
so its stress follows from the rate at which it is stretched.
"""

from collections.abc import Callable

import numpy as np

from ....meshing.basis import differentiation, gauss, lagrange, lobatto, modes
from ....physics.fluids import SHEAR_RATE_FLOOR

DIFFERENCE_STEP = 1e-3
# A ripple that is shorter than the wall is thick does not bend a membrane, so those along the rim
# are filtered out. Without that the iteration diverges at corners; from 3 to 6 all serve.
SMOOTHING = 4.0


class Membrane:
    """Faces with their nodes at `points`, and with the liquid's `depth` and `velocity` there.

    Each is laid out as [face, along x, along the rim, component]. `stress_at` is the flow curve,
    and `reach` is half the wall's thickness at each face.
    """

    def __init__(
        self,
        points: np.ndarray,
        depth: np.ndarray,
        reach: np.ndarray,
        velocity: np.ndarray,
        stress_at: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        count, self._stress_at = points.shape[1], stress_at
        at, weights = gauss(count)
        values = lagrange(lobatto(count)[0], at)
        slopes = values @ differentiation(count)
        slopes = np.stack([np.kron(slopes, values), np.kron(values, slopes)], axis=1)
        tangents = slopes @ _flat(points - points[:, :1, :1])
        metric = tangents @ tangents.swapaxes(2, 3)
        duals = np.linalg.solve(metric, tangents).swapaxes(2, 3)
        self._gradients, self._along = duals @ slopes, duals @ tangents
        areas = np.sqrt(np.linalg.det(metric)) * np.kron(weights, weights)
        self._volumes = areas[..., None] * (np.kron(values, values) @ _flat(depth)[:, 0])
        self._turning = self._gradients @ _flat(velocity)
        lengths = np.sqrt(metric[:, :, 1, 1]).mean(axis=1)
        waves = SMOOTHING * np.arange(count) * (reach / lengths)[:, None]
        basis = modes(count, lobatto(count)[0])
        filters = (
            values
            @ differentiation(count)
            @ (basis / (1 + waves**2)[:, None])
            @ np.linalg.inv(basis)
        )
        rimwise = np.einsum("pa,fqb->fpqab", values, filters).reshape(-1, count**2, 1, count**2)
        self._smooth = duals[..., :1] * slopes[:, :1] + duals[..., 1:] * rimwise

    def strain(self, velocity: np.ndarray, moves: np.ndarray | None = None) -> np.ndarray:
        """Twice the rate of strain of a `velocity`, to first order in the faces' `moves`."""
        half = self._gradients @ _flat(velocity) @ self._along
        if moves is not None:
            half = half + self._smooth @ _flat(moves) @ self._turning.swapaxes(2, 3)
        return half + half.swapaxes(2, 3)

    def stiffness(self, strain: np.ndarray) -> np.ndarray:
        """The derivative of the forces [face, node, xyz] by the displacement [node, xyz].

        That of the stress, which has this `strain`, is taken apart from that of the geometry, as in
        a mixed method. Newton's method then takes longer steps.
        """
        gradients, along, turning = self._smooth, self._along, self._turning
        strain = along @ strain @ along
        plane = strain + np.trace(strain, axis1=2, axis2=3)[..., None, None] * along
        rate = np.sqrt((plane * strain).sum(axis=(2, 3))[..., None] / 2 + SHEAR_RATE_FLOOR**2)
        stress, nudged = (self._stress_at(rate * step) for step in (1, 1 + DIFFERENCE_STEP))
        thinning = np.log(nudged / stress) / np.log1p(DIFFERENCE_STEP) - 1
        weights = self._volumes * stress / rate
        pulls = plane @ gradients

        def paired(weights: np.ndarray, one: np.ndarray, other: np.ndarray) -> np.ndarray:
            """The sum over the points of [xyz, node] times [xyz, node], as [node, xyz] twice."""
            shape = *one.shape[:2], one.shape[2] * one.shape[3]  # a rank may have no faces
            first, second = (a.swapaxes(2, 3).reshape(shape) for a in (one, other))
            product = (weights * first).swapaxes(1, 2) @ second
            return product.reshape(len(product), *[gradients.shape[3], 3] * 2)

        turned = turning.swapaxes(2, 3)
        found = 2 * paired(weights, gradients, turned @ gradients)
        found += paired(weights * thinning / rate**2, pulls, turned @ pulls)
        found += paired(weights, turned @ gradients, gradients).transpose(0, 1, 4, 3, 2)
        found += np.einsum(
            "fq,fqai,fqaj,fqcd->ficjd",
            weights[..., 0],
            gradients,
            gradients,
            turning,
            optimize=True,
        )
        geometric = np.einsum("fq,fqai,fqaj->fij", weights[..., 0], gradients, pulls, optimize=True)
        return found + geometric[:, :, None, :, None] * np.eye(3)[:, None]


def _flat(values: np.ndarray) -> np.ndarray:
    """Values at the faces' nodes as [face, 1, node, component]."""
    return values.reshape(len(values), 1, values.shape[1] ** 2, values.shape[3])
