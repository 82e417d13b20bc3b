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

    def sample(
        self, points: np.ndarray, reach: float = ON_EDGE, snap: float = 0.0
    ) -> dict[str, np.ndarray]:
        """Each field as [point, component]; NaN further than `reach` outside every cell.

        A point that is outside by a distance of at most `snap` gets the nearest edge's values.
        """
        point, cell = self._candidates(points)
        local = self._invert(cell, points[point])
        outside = np.nan_to_num(np.abs(local - 0.5).max(axis=1) - 0.5, nan=np.inf)
        best = _least_of_each(point, outside, reach)
        point, cell, local = point[best], cell[best], local[best]
        lost = np.setdiff1d(np.arange(len(points)), point)
        if snap and len(lost):
            near, its_cell, on_edge = self._nearest_edges(points[lost], snap)
            point, cell = np.append(point, lost[near]), np.append(cell, its_cell)
            local = np.vstack([local, on_edge])
        samples = {}
        for name, values in self.fields.items():
            samples[name] = np.full((len(points), values.shape[3]), np.nan)
            samples[name][point] = self._evaluate(values, cell, local)
        return samples

    def _evaluate(self, values: np.ndarray, cell: np.ndarray, local: np.ndarray) -> np.ndarray:
        result = np.empty((len(cell), values.shape[3]))
        for start in range(0, len(cell), 10_000):  # bounds the memory of values[cell]
            part = slice(start, start + 10_000)
            along_i, along_j = (lagrange(self.nodes, local[part, axis]) for axis in (0, 1))
            rows = np.einsum("pi,pijk->pjk", along_i, values[cell[part]])
            result[part] = np.einsum("pj,pjk->pk", along_j, rows)
        return result

    def _nearest_edges(self, points: np.ndarray, snap: float) -> tuple[np.ndarray, ...]:
        """The points that are within `snap` of a cell's edge, that cell, and the place on it."""
        point, cell = (np.repeat(numbers, 4) for numbers in self._candidates(points, snap))
        local = np.tile([[0.5, 0], [0.5, 1], [0, 0.5], [1, 0.5]], (len(cell) // 4, 1))
        free = local == 0.5
        shape = np.concatenate([self.points, *reference_gradient(self.points)], axis=3)
        for _ in range(8):  # Gauss-Newton along each edge
            at, along_i, along_j = np.split(self._evaluate(shape, cell, local), 3, 1)
            tangent = np.where(free[:, :1], along_i, along_j)
            step = ((points[point] - at) * tangent).sum(axis=1) / (tangent**2).sum(axis=1)
            local = np.clip(local + free * step[:, None], 0, 1)
        distance = np.linalg.norm(points[point] - self._evaluate(self.points, cell, local), axis=1)
        best = _least_of_each(point, distance, snap)
        return point[best], cell[best], local[best]

    def _candidates(self, points: np.ndarray, margin: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The pairs of a point and a cell whose bounding box holds it."""
        low, high = self.points.min(axis=(1, 2)), self.points.max(axis=(1, 2))
        low, high = low - 0.02 * (high - low) - margin, high + 0.02 * (high - low) + margin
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


def _least_of_each(point: np.ndarray, miss: np.ndarray, limit: float) -> np.ndarray:
    """For each point, which of its rows has the least `miss`, if that is within `limit`."""
    order = np.lexsort([miss, point])
    best = order[np.unique(point[order], return_index=True)[1]]
    return best[miss[best] <= limit]
