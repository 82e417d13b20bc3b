"""Fields on curved cells as plain arrays, and their values at arbitrary points."""

from dataclasses import dataclass

import numpy as np

from .basis import apply_to_cells, cross, lagrange, lobatto, reference_gradient

ON_EDGE = 1e-6  # how far outside a cell, as a fraction of it, a point still counts as inside


@dataclass(frozen=True)
class Cells:
    """`points` and each field are indexed [cell, i, j, component] on Gauss-Lobatto nodes."""

    points: np.ndarray
    fields: dict[str, np.ndarray]

    @property
    def nodes(self) -> np.ndarray:
        return lobatto(self.points.shape[1])[0]

    def resampled(self, count: int) -> "Cells":
        """The same cells with values at `count` evenly spaced points a side, for drawing."""
        matrix = lagrange(self.nodes, np.linspace(0, 1, count))
        fields = {name: apply_to_cells(matrix, values) for name, values in self.fields.items()}
        return Cells(apply_to_cells(matrix, self.points), fields)

    def sample(self, points: np.ndarray, reach: float = ON_EDGE) -> dict[str, np.ndarray]:
        """Each field as [point, component]; NaN further than `reach` outside every cell."""
        point, cell = self._candidates(points)
        local = self._invert(cell, points[point])
        outside = np.nan_to_num(np.abs(local - 0.5).max(axis=1) - 0.5, nan=np.inf)
        order = np.lexsort([outside, point])
        best = order[np.unique(point[order], return_index=True)[1]]
        best = best[outside[best] <= reach]
        samples = {}
        for name, values in self.fields.items():
            samples[name] = np.full((len(points), values.shape[3]), np.nan)
            samples[name][point[best]] = self._evaluate(values, cell[best], local[best])
        return samples

    def _evaluate(self, values: np.ndarray, cell: np.ndarray, local: np.ndarray) -> np.ndarray:
        result = np.empty((len(cell), values.shape[3]))
        for start in range(0, len(cell), 10_000):  # bounds the memory of values[cell]
            part = slice(start, start + 10_000)
            along_i, along_j = (lagrange(self.nodes, local[part, axis]) for axis in (0, 1))
            rows = np.einsum("pi,pijk->pjk", along_i, values[cell[part]])
            result[part] = np.einsum("pj,pjk->pk", along_j, rows)
        return result

    def _candidates(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pairs of a point and a cell whose bounding box holds it."""
        low, high = self.points.min(axis=(1, 2)), self.points.max(axis=(1, 2))
        low, high = low - 0.02 * (high - low), high + 0.02 * (high - low)
        order = np.argsort(points[:, 0])
        x, y = points[order].T
        first, last = np.searchsorted(x, low[:, 0]), np.searchsorted(x, high[:, 0], "right")
        found = [
            order[a:b][(y[a:b] >= bottom) & (y[a:b] <= top)]
            for a, b, bottom, top in zip(first, last, low[:, 1], high[:, 1], strict=True)
        ]
        return np.concatenate(found), np.repeat(np.arange(len(found)), [len(f) for f in found])

    def _invert(self, cell: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Local coordinates of `targets` by Newton's method; NaN where it does not settle."""
        origin = self.points[:, :1, :1]  # tiny cells far from (0, 0) would lose their digits
        shape = self.points - origin
        shape = np.concatenate([shape, *reference_gradient(shape)], axis=3)
        targets = targets - origin[cell, 0, 0]
        local = np.full((len(cell), 2), 0.5)
        active = np.arange(len(cell))
        for _ in range(12):
            at, along_i, along_j = np.split(
                self._evaluate(shape, cell[active], local[active]), 3, 1
            )
            miss = targets[active] - at
            with np.errstate(all="ignore"):
                step = np.column_stack([cross(miss, along_j), cross(along_i, miss)])
                step /= cross(along_i, along_j)[:, None]
            local[active] = np.clip(local[active] + step, -0.1, 1.1)
            active = active[~(np.abs(step).max(axis=1) < 1e-9)]
        local[active] = np.nan
        return local
