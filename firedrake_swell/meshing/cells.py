"""Fields on curved cells as plain arrays, and their values at arbitrary points."""

from dataclasses import dataclass

import numpy as np

from .basis import (
    apply_to_cells,
    dual_basis,
    from_first_corner,
    lagrange,
    lobatto,
    reference_gradient,
)

ON_EDGE = 1e-6  # how far outside a cell, as a fraction of it, a point still counts as inside


@dataclass(frozen=True)
class Cells:
    """Curved cells, with their `points` and fields on each cell's Gauss-Lobatto nodes."""

    points: np.ndarray
    fields: dict[str, np.ndarray]

    @property
    def nodes(self) -> np.ndarray:
        return lobatto(self.points.shape[1])[0]

    @property
    def dimension(self) -> int:
        return self.points.shape[-1]

    def resampled(self, count: int) -> "Cells":
        """The same cells with values at `count` evenly spaced points a side, for drawing."""
        matrix = lagrange(self.nodes, np.linspace(0, 1, count))
        fields = {name: apply_to_cells(matrix, values) for name, values in self.fields.items()}
        return Cells(apply_to_cells(matrix, self.points), fields)

    def sample(
        self, points: np.ndarray, reach: float = ON_EDGE, snap: float = 0.0
    ) -> dict[str, np.ndarray]:
        """The fields at `points`, as [point, component]. NaN beyond `reach` of every cell.

        A point that is outside by a distance of at most `snap` gets the nearest edge's values.
        """
        point, cell, local, _ = self.locate(points, reach)
        lost = np.setdiff1d(np.arange(len(points)), point)
        if snap and len(lost):
            near, its_cell, on_edge = self.nearest_edges(points[lost], snap)
            point, cell = np.append(point, lost[near]), np.append(cell, its_cell)
            local = np.vstack([local, on_edge])
        samples = {}
        for name, values in self.fields.items():
            samples[name] = np.full((len(points), values.shape[-1]), np.nan)
            samples[name][point] = self.evaluate(values, cell, local)
        return samples

    def locate(self, points: np.ndarray, reach: float) -> tuple[np.ndarray, ...]:
        """The points within `reach` of a cell, that cell, the place in it, and how far outside."""
        point, cell = self._candidates(points)
        local = self._invert(cell, points[point])
        outside = np.nan_to_num(np.abs(local - 0.5).max(axis=1) - 0.5, nan=np.inf)
        best = _least_of_each(point, outside, reach)
        return point[best], cell[best], local[best], outside[best]

    def evaluate(self, values: np.ndarray, cell: np.ndarray, local: np.ndarray) -> np.ndarray:
        """Interpolate `values` at the `local` coordinates, from 0 to 1, in each `cell`."""
        result = np.empty((len(cell), values.shape[-1]))
        for start in range(0, len(cell), 10_000):  # bounds the memory of values[cell]
            part = slice(start, start + 10_000)
            rows = values[cell[part]]
            for along in local[part].T:
                rows = np.einsum("pi,pi...->p...", lagrange(self.nodes, along), rows)
            result[part] = rows
        return result

    def nearest_edges(self, points: np.ndarray, snap: float) -> tuple[np.ndarray, ...]:
        """The points that are within `snap` of a cell's side, that cell, and the place on it."""
        axes = np.eye(self.dimension)
        middles = 0.5 + 0.5 * np.concatenate([-axes, axes])
        point, cell = (np.repeat(found, len(middles)) for found in self._candidates(points, snap))
        local = np.tile(middles, (len(cell) // len(middles), 1))
        free = (local == 0.5)[..., None]
        shape = np.concatenate([self.points, *reference_gradient(self.points)], axis=-1)
        for _ in range(8):  # Gauss-Newton within each side
            at, *tangents = np.split(self.evaluate(shape, cell, local), self.dimension + 1, 1)
            along = np.stack(tangents, axis=1) * free
            normal_matrix = along @ along.swapaxes(1, 2) + axes * ~free
            step = np.linalg.solve(normal_matrix, along @ (points[point] - at)[..., None])
            local = np.clip(local + step[..., 0], 0, 1)
        distance = np.linalg.norm(points[point] - self.evaluate(self.points, cell, local), axis=1)
        best = _least_of_each(point, distance, snap)
        return point[best], cell[best], local[best]

    def _candidates(self, points: np.ndarray, margin: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The pairs of a point and a cell whose bounding box holds it."""
        within = tuple(range(1, self.dimension + 1))
        low, high = self.points.min(axis=within), self.points.max(axis=within)
        low, high = low - 0.02 * (high - low) - margin, high + 0.02 * (high - low) + margin
        order = np.argsort(points[:, 0])
        x, rest = points[order, 0], points[order, 1:]
        first, last = np.searchsorted(x, low[:, 0]), np.searchsorted(x, high[:, 0], "right")
        found = [
            order[a:b][((rest[a:b] >= bottom) & (rest[a:b] <= top)).all(axis=1)]
            for a, b, bottom, top in zip(first, last, low[:, 1:], high[:, 1:], strict=True)
        ]
        cells = np.repeat(np.arange(len(found)), np.array([len(f) for f in found], dtype=int))
        return np.concatenate([order[:0], *found]), cells

    def _invert(self, cell: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Local coordinates of `targets` by Newton's method; NaN where it does not settle."""
        shape = from_first_corner(self.points)
        shape = np.concatenate([shape, *reference_gradient(shape)], axis=-1)
        targets = targets - self.points[cell, *[0] * self.dimension]
        local = np.full((len(cell), self.dimension), 0.5)
        active = np.arange(len(cell))
        for _ in range(12):
            values = self.evaluate(shape, cell[active], local[active])
            at, *tangents = np.split(values, self.dimension + 1, 1)
            with np.errstate(all="ignore"):
                step = np.einsum("ipa,pa->pi", dual_basis(tangents), targets[active] - at)
            local[active] = np.clip(local[active] + step, -0.1, 1.1)
            active = active[~(np.abs(step).max(axis=1) < 1e-9)]
        local[active] = np.nan
        return local


def _least_of_each(point: np.ndarray, miss: np.ndarray, limit: float) -> np.ndarray:
    """The row with the least `miss` for each point, if that is within `limit`."""
    order = np.lexsort([miss, point])
    best = order[np.unique(point[order], return_index=True)[1]]
    return best[miss[best] <= limit]
