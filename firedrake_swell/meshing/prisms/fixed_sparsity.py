"""Repeated solves with positive definite matrices that share one sparsity pattern."""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

MOST_DENSE = 150  # unknowns, up to which a dense solve is quicker


class FixedSparsity:
    """The pattern of a sum of dense blocks, each on one of `rows`. A negative row is left out."""

    def __init__(self, rows: np.ndarray, size: int) -> None:
        self._rows, self._size = rows, size
        first, second = (a.ravel() for a in np.broadcast_arrays(rows[:, :, None], rows[:, None]))
        self._used = np.flatnonzero((first >= 0) & (second >= 0))
        keys, self._places = np.unique((second * size + first)[self._used], return_inverse=True)
        self._keys, starts = keys, np.searchsorted(keys, size * np.arange(size + 1))
        self._structure = (keys % size).astype(np.int32), starts.astype(np.int32)

    def solve(self, blocks: np.ndarray, sources: np.ndarray) -> np.ndarray:
        """Solve for `sources`, laid out like the rows. A singular matrix gives NaN."""
        entries = np.bincount(self._places, blocks.ravel()[self._used])
        source, size = np.bincount(self._rows.ravel() + 1, sources.ravel())[1:], self._size
        try:
            if size <= MOST_DENSE:
                dense = np.bincount(self._keys, entries, size**2).reshape(size, size)
                return np.linalg.solve(dense.T, source)
            matrix = csc_array((entries, *self._structure), (size, size))
            return splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve(source)
        except (RuntimeError, np.linalg.LinAlgError):
            return np.full(size, np.nan)
