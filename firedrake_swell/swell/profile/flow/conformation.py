"""The log-conformation equation of one mode in a given flow, solved slab after slab."""

import numpy as np
from scipy.sparse import bsr_array, csr_array, eye_array, kron
from scipy.sparse.linalg import SuperLU, splu

from ....errors import SolverError
from ....meshing.prisms.prism import Prism
from ....meshing.prisms.upwind import Advection, Upwind
from ....physics.fluids.viscoelastic import Viscoelastic
from ....physics.log_conformation_3d import Conformation

# As in the plane: the most that a step may change log(c). The rest are judgements.
LONGEST_STEP, MOST_STEPS, PRECISION = 1.5, 60, 1e-6
KEPT_CONTRACTION, WEAK = 0.3, 0.02
DIFFERENCE_STEP = 1e-7


class StressNotConverged(SolverError):
    """The stress iteration failed. Its residual is largest near `point`, (x, y, z) in the prism."""

    def __init__(self, point: np.ndarray) -> None:
        super().__init__("The polymer stress did not converge")
        self.point = point


class ModeConformation:
    """One mode's conformation. `values` is log(c)/Wi, as [slab, point, entry]."""

    def __init__(self, upwind: Upwind) -> None:
        self._upwind = upwind
        self.values: np.ndarray | None = None
        self._factors: dict[int, SuperLU] = {}

    def solve(self, mode: Viscoelastic, flow: Advection, entering: np.ndarray) -> np.ndarray:
        """Solve for it, given its values `entering` at the inlet. Returns its stress."""
        self._mode, self._flow, self._upstream = mode, flow, [entering]
        found, count = [], self._upwind.prism.section.degree
        for slab in range(len(flow.gradient)):
            if self.values is None:
                face = self._upstream[slab].reshape(-1, 1, count**2, 6)
                guess = np.repeat(face, count, axis=1).reshape(-1, 6)
            else:
                guess = self.values[slab]
            found.append(self._slab(slab, guess))
            self._upstream.append(self._upwind.leaving @ found[-1])
        self.values = np.array(found)
        self._state = Conformation(mode, self.values)
        self._stiffness: np.ndarray | None = None
        return self._state.stress()

    def response(self, nudged: Advection) -> np.ndarray:
        """The change in the stress, to first order, if the flow were `nudged` instead."""
        assert self.values is not None
        wi, flow = self._mode.weissenberg, self._flow
        if self._stiffness is None:
            stresses = Conformation(self._mode, _nudged(self.values)).stress()
            self._stiffness = _slopes(stresses, self.values)
            self._sources = self._state.source(flow.gradient)
            self._carried = [flow.of(k, s, self._upstream[k]) for k, s in enumerate(self.values)]
        changes = self._state.source(nudged.gradient) - self._sources
        for slab, values in enumerate(self.values):
            push = changes[slab] - wi * (
                nudged.of(slab, values, self._upstream[slab]) - self._carried[slab]
            )
            if slab:
                push += wi * flow.inflow(slab, self._upwind.leaving @ changes[slab - 1])
            changes[slab] = self._factors[slab].solve(push.ravel()).reshape(push.shape)
        return (self._stiffness @ changes[..., None])[..., 0]

    def _slab(self, slab: int, values: np.ndarray) -> np.ndarray:
        """Newton's method on one slab, with pseudo-time steps while the residual is large."""
        mode, gradient = self._mode, self._flow.gradient[slab]
        transport = mode.weissenberg * self._flow.matrix(slab)
        inflow = mode.weissenberg * self._flow.inflow(slab, self._upstream[slab])
        last, size, brake = np.inf, 1.0, 0.0
        for count in range(MOST_STEPS):
            with np.errstate(all="ignore"):
                residual = transport @ values - inflow - Conformation(mode, values).source(gradient)
            if not np.isfinite(residual).all():
                break
            if (
                slab not in self._factors
                or np.any(brake)
                or (count > 1 and size > KEPT_CONTRACTION * last)
            ):
                sources = Conformation(mode, _nudged(values)).source(gradient)
                blocks = np.reshape(brake, (-1, 1, 1)) * np.eye(6) - _slopes(sources, values)
                local = bsr_array((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1)))
                matrix = (kron(_strong(transport), eye_array(6), "csr") + local).tocsc()
                self._factors[slab] = splu(
                    matrix, "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True}
                )
            step = self._factors[slab].solve(residual.ravel()).reshape(values.shape)
            sizes = np.abs(step).max(axis=1)
            last, size = size, float(sizes.max() / (1 + np.abs(values).max()))
            folds = mode.weissenberg * sizes
            values = values - step / np.maximum(folds / LONGEST_STEP, 1)[:, None]
            if size < PRECISION and not np.any(brake):
                return values
            wild = folds.max() > LONGEST_STEP or (np.any(brake) and folds.max() > 0.05)
            brake = mode.weissenberg * np.abs(residual).max(axis=1) / LONGEST_STEP if wild else 0.0
        self._factors.pop(slab, None)
        raise StressNotConverged(_middle_of_worst_cell(self._upwind.prism, slab, residual))


def _middle_of_worst_cell(prism: Prism, slab: int, residual: np.ndarray) -> np.ndarray:
    section = prism.section
    by_cell = np.nan_to_num(np.abs(residual), nan=np.inf).reshape(len(section.cells), -1)
    across = section.points[section.cells[by_cell.max(axis=1).argmax()]].mean(axis=(0, 1))
    return np.append(prism.planes[slab : slab + 2].mean(), across)


def _strong(matrix: csr_array) -> csr_array:
    """The matrix without the weak cross flows, which would make most of the fill."""
    entries = matrix.tocoo()
    kept = np.abs(entries.data) > WEAK * (1 + np.abs(matrix.diagonal()))[entries.row]
    return csr_array((entries.data[kept], (entries.row[kept], entries.col[kept])), matrix.shape)


def _nudge(values: np.ndarray) -> np.ndarray:
    return DIFFERENCE_STEP * (1 + np.abs(values).max(axis=-1, keepdims=True))


def _nudged(values: np.ndarray) -> np.ndarray:
    """The values, and a copy with each entry perturbed, for finite differences along axis 0."""
    return np.array([values + _nudge(values) * row for row in np.eye(7, 6, -1)])


def _slopes(results: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Finite differences from the `results` for `_nudged`, as [..., result, entry]."""
    return np.moveaxis((results[1:] - results[0]) / _nudge(values), 0, -1)
