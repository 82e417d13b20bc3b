"""The preconditioner's stand-in for the polymer: a stress that feels its own cell's flow alone.

It is the modes' part of the flow's Schur complement, without what the liquid carries from cell to
cell. So it has the pattern of the flow's own matrix.
"""

import numpy as np

from ....meshing.prisms.collocation import Collocation, Metric
from ....physics.square_root_3d import ENTRIES, PAIRS, WIDTH
from ....solvers.linear.downwind_sweep import DownwindSweep
from .modes import FLUXES, GRADIENT, ModeJacobian

CHUNK = 8  # cells, whose matrices then stay in the cache
UNIT = np.eye(3)
STRAIN = (np.einsum("ik,jl->ijkl", UNIT, UNIT) + np.einsum("il,jk->ijkl", UNIT, UNIT))[PAIRS]


def add_response(
    matrices: np.ndarray,
    cells: Collocation,
    metric: Metric,
    modes: ModeJacobian,
    sweep: DownwindSweep,
    viscosity: float,
) -> None:
    """Add it, and a further `viscosity`, to the cells' `matrices`."""
    for start in range(0, len(sweep.order), CHUNK):
        some, inverses = sweep.order[start : start + CHUNK], sweep.inverses[start : start + CHUNK]
        own = Metric(metric.volume[some], metric.duals[some])
        stress = _stress(_driving(modes.driving[some], own), inverses, modes.stressing[some])
        viscous = viscosity * np.einsum("ekl,cpal->cpeka", STRAIN, own.duals)
        np.einsum("cppeka->cpeka", stress[..., 1:])[:] += viscous
        for cell, forces in zip(some, _forces(stress, cells, own), strict=True):
            order = np.argsort(cells.element_nodes[cell])
            size = 3 * len(order)
            matrices[cell, :size, :size] += (
                forces[order][..., order].swapaxes(2, 3).reshape(size, -1)
            )


def _driving(driving: np.ndarray, metric: Metric) -> np.ndarray:
    """The modes' rows by each component of the velocity: by its value, and by its three slopes."""
    first = driving.shape[:2]
    by_value = driving[..., FLUXES] @ (metric.volume[..., None, None] * metric.duals)
    by_slopes = driving[..., GRADIENT].reshape(*first, -1, 3) @ metric.duals.swapaxes(2, 3)
    both = np.concatenate([by_value.reshape(*first, -1, 1), by_slopes], axis=-1)
    return both.reshape(*first, -1, 12).astype(np.float32)


def _stress(driving: np.ndarray, inverses: np.ndarray, stressing: np.ndarray) -> np.ndarray:
    """The stress's derivative as [cell, driven point, point, entry, component, value or slope]."""
    (count, points), modes = driving.shape[:2], inverses.shape[1]
    stressing = stressing.reshape(count, points, WIDTH, modes, WIDTH).transpose(0, 3, 1, 2, 4)
    by_row = stressing.astype(np.float32) @ inverses.reshape(count, modes, points, WIDTH, -1)
    by_row = by_row.reshape(count, modes, -1, points, WIDTH).transpose(0, 3, 2, 1, 4)
    found = by_row.reshape(count, points, points * WIDTH, -1) @ driving
    return -found.reshape(count, points, points, WIDTH, 3, 4)


def _forces(stress: np.ndarray, cells: Collocation, metric: Metric) -> np.ndarray:
    """The forces' derivative as [cell, node, component, component, node].

    It is in double precision, so that a rigid motion gives no force, as a thin wall needs.
    """
    count, (points, _, size) = len(stress), cells.basis.shape
    flat = stress.transpose(0, 2, 3, 4, 1, 5).reshape(-1, points * 4).astype(float)
    by_node = (flat @ cells.basis.reshape(-1, size)).reshape(count, points, WIDTH, -1)
    tests = np.einsum("cpal,kle->cpake", metric.duals, np.eye(WIDTH)[ENTRIES])
    tests = (
        tests.reshape(count, points, 9, WIDTH) * (metric.volume * cells.weights)[..., None, None]
    )
    slopes = cells.basis[:, 1:].reshape(-1, size)
    return (slopes.T @ (tests @ by_node).reshape(count, points * 3, -1)).reshape(
        -1, size, 3, 3, size
    )
