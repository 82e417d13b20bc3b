"""Element-by-element matrices: a dense block for each cell, never added up."""

import numpy as np
from firedrake.petsc import PETSc


class CellRows:
    """Gathers and scatters between vectors `like` this one and `rows`, as [cell, row]."""

    def __init__(self, rows: np.ndarray, like: PETSc.Vec) -> None:
        self.rows, self.sizes = rows.astype(PETSc.IntType), like.getSizes()
        self.comm, self.owner_range = like.comm.tompi4py(), like.owner_range
        self._whole = like.duplicate()
        self._on_cells = PETSc.Vec().createSeq(rows.size, comm=PETSc.COMM_SELF)
        wanted = PETSc.IS().createGeneral(self.rows.ravel(), PETSc.COMM_SELF)
        self._scatter = PETSc.Scatter().create(like, wanted, self._on_cells, None)

    def gathered(self, vector: PETSc.Vec | np.ndarray) -> np.ndarray:
        """The entries of `vector` on each cell. The array is valid until the next call."""
        if isinstance(vector, np.ndarray):
            self._whole.array[:], vector = vector, self._whole
        self._scatter.scatter(vector, self._on_cells)
        return self._on_cells.array_r.reshape(self.rows.shape)

    def marked(self, rows: np.ndarray) -> np.ndarray:
        """Whether each row of each cell is among the `rows` of the rank that owns it."""
        return self.gathered(np.bincount(rows, minlength=self.sizes[0])) > 0

    def add_into(self, vector: PETSc.Vec, values: np.ndarray) -> None:
        self._on_cells.array[:] = values.ravel()
        self._scatter.scatter(self._on_cells, vector, addv=True, mode=PETSc.ScatterMode.REVERSE)

    def summed(self, values: np.ndarray) -> np.ndarray:
        """This rank's rows of the vector that the cells' `values` add up to."""
        self._whole.set(0)
        self.add_into(self._whole, values)
        return self._whole.array_r.copy()


class Blocks:
    """The context of a PETSc matrix that is the sum of `values`, as [cell, row, column]."""

    values: np.ndarray

    def __init__(self, rows: CellRows, columns: CellRows) -> None:
        self.rows, self.columns = rows, columns

    def mult(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.set(0)
        self.rows.add_into(y, self.values @ self.columns.gathered(x)[..., None])

    def multTranspose(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.set(0)
        self.columns.add_into(y, self.rows.gathered(x)[:, None] @ self.values)


def shell(context: object, rows: PETSc.Vec, columns: PETSc.Vec | None = None) -> PETSc.Mat:
    """A matrix whose methods are those of `context`, between vectors like these."""
    sizes = rows.getSizes(), (rows if columns is None else columns).getSizes()
    matrix = PETSc.Mat().createPython(sizes, context, comm=rows.comm)
    matrix.setUp()
    return matrix


class FixedBlocks:
    """Cells' `matrices` that never change, cut down to the rows and columns that they use."""

    def __init__(self, matrices: np.ndarray, rows: CellRows) -> None:
        used = np.flatnonzero(matrices.any(axis=(0, 1)) | matrices.any(axis=(0, 2)))
        self._rows, self._used, self._values = rows, used, matrices[:, used[:, None], used]

    def times(self, vector: np.ndarray) -> np.ndarray:
        given, product = self._rows.gathered(vector), np.zeros(self._rows.rows.shape)
        product[:, self._used] = (self._values @ given[:, self._used, None])[..., 0]
        return self._rows.summed(product)

    def add_to(self, matrices: np.ndarray) -> None:
        matrices[:, self._used[:, None], self._used] += self._values
