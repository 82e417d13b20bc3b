"""Values at points, and along a boundary."""

import numpy as np

from ..errors import InputError
from ..meshing.basis import apply_to_cells, lagrange, lobatto
from ..meshing.cells import Cells
from ..meshing.patch import Patch, chains
from ..physics.geometry import AXES


def at_points(cells: Cells, points: np.ndarray) -> dict[str, np.ndarray]:
    """The coordinates and each scalar field of `cells`, by name."""
    axes = AXES[: cells.dimension]
    if points.shape[1:] != (cells.dimension,):
        raise InputError(
            f"Points must be rows of ({', '.join(axes)}), not of shape {points.shape}."
        )
    depth = np.ptp(cells.points.reshape(-1, cells.dimension), axis=0).min()
    # Six decimals are coarse for a small domain in metres, but not beyond a thousandth of it.
    found = cells.sample(points, snap=max(6e-6 * depth, min(1e-6, 1e-3 * depth)))
    return dict(zip(axes, points.T, strict=True)) | {name: v[:, 0] for name, v in found.items()}


def along_boundary(patch: Patch, facets: np.ndarray, per_cell: int | None) -> np.ndarray:
    """Values on the nodes of `patch`, coordinates first, resampled to `per_cell` rows a side."""
    count = facets.shape[1]
    values = apply_to_cells(
        lagrange(lobatto(count)[0], lobatto(per_cell or 2 * count - 1)[0]), facets
    )
    if patch.dimension == 3:
        return values.reshape(-1, values.shape[-1])
    order = np.concatenate(chains(patch.nodes))
    start, end = facets[order[0], 0, :2].tolist(), facets[order[-1], -1, :2].tolist()
    return values[order].reshape(-1, values.shape[-1])[:: 1 if start <= end else -1]
