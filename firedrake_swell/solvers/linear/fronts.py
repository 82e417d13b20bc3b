"""The dense steps of the multifrontal method: adding up a front, and eliminating its pivots.

A front is factorised in double precision. Its factors may then be stored in single precision:
rounding a triangular factor costs only the root of the matrix's condition number.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from mpi4py import MPI
from pyop2.compilation import load
from scipy.linalg import blas, get_blas_funcs, lapack

FULL, LOWER, PACKED = range(3)
"""What an array holds of a matrix, column by column: all, or its lower triangle with or without
room for the upper one."""

# NumPy takes longer to scatter a matrix than LAPACK takes to factorise it.
EXTEND_ADD = """
void extend_add(const double *from, long n, long layout, const long *to, long p, long b,
                double *f11, double *f21, double *f12, double *f22) {
  for (long j = 0; j < n; from += n - (layout == 2) * (j + 1), j++) {
    const long J = to[j];
    double *top = J < p ? f11 + J * p : f12 + (J - p) * p;
    double *bottom = J < p ? f21 + J * b : f22 + (J - p) * b;
    for (long i = layout ? j : 0; i < n; i++) {
      const long I = to[i];
      if (!layout || I >= J) *(I < p ? top + I : bottom + (I - p)) += from[i];
      else if (J < p) f11[I * p + J] += from[i];
      else *(I < p ? f21 + I * b + (J - p) : f22 + (I - p) * b + (J - p)) += from[i];
    }
  }
}
"""


@cache
def _extend_add() -> Callable[..., None]:
    function = load(EXTEND_ADD, "c", comm=MPI.COMM_SELF).extend_add
    array, number = ctypes.c_void_p, ctypes.c_long
    function.argtypes = [array, number, number, array, number, number, *[array] * 4]
    return function


class Front:
    """A dense matrix in four blocks, of which the first has the `pivots`.

    The last, `update`, lies in `kept` and the others in `scratch`. If it is `symmetric`, only its
    lower triangle counts.
    """

    def __init__(
        self, pivots: int, others: int, symmetric: bool, scratch: np.ndarray, kept: np.ndarray
    ) -> None:
        p, b, self._symmetric = pivots, others, symmetric
        ends = np.cumsum([p * p, p * b, p * b * (not symmetric)])
        scratch[: ends[-1]] = kept[: b * b] = 0
        self.diagonal = scratch[: ends[0]].reshape(p, p).T
        self.below = scratch[ends[0] : ends[1]].reshape(p, b).T
        self.beside = scratch[ends[1] : ends[2]].reshape(b * (not symmetric), p).T
        self.update = kept[: b * b].reshape(b, b).T
        blocks = self.diagonal, self.below, self.beside, self.update
        self._arguments = p, b, *(block.ctypes.data for block in blocks)

    @staticmethod
    def scratch_size(pivots: int, others: int, symmetric: bool) -> int:
        return pivots * (pivots + others * (1 if symmetric else 2))

    @staticmethod
    def factors_size(pivots: int, others: int, symmetric: bool) -> int:
        both = pivots * (pivots + 2 * others)
        return (both + pivots) // 2 if symmetric else both

    def add(self, entries: np.ndarray, places: np.ndarray, layout: int) -> None:
        """Add a matrix in the rows and columns `places`, which are 64-bit integers."""
        _extend_add()(
            entries.ctypes.data, len(places), layout, places.ctypes.data, *self._arguments
        )

    def eliminate(self, room: np.ndarray) -> "Factors | None":
        """The factors in `room`, or None if a pivot fails. `update` is then the complement."""
        return self._cholesky(room) if self._symmetric else self._gauss(room)

    def _cholesky(self, room: np.ndarray) -> "Factors | None":
        lower, failed = lapack.dpotrf(self.diagonal, lower=1, clean=0, overwrite_a=1)
        if failed:
            return None
        if self.update.size:
            blas.dtrsm(1.0, lower, self.below, side=1, lower=1, trans_a=1, overwrite_b=1)
            blas.dsyrk(-1.0, self.below, 1.0, self.update, lower=1, overwrite_c=1)
        packed, below = _copied(room, lapack.dtrttp(lower, "L")[0], self.below)
        return Factors(packed, below, below.T, None)

    def _gauss(self, room: np.ndarray) -> "Factors | None":
        both, swaps, failed = lapack.dgetrf(self.diagonal, overwrite_a=1)
        if failed:
            return None
        if self.update.size:
            lapack.dlaswp(self.beside, swaps, overwrite_a=1)
            blas.dtrsm(1.0, both, self.beside, lower=1, diag=1, overwrite_b=1)
            blas.dtrsm(1.0, both, self.below, side=1, overwrite_b=1)
            blas.dgemm(-1.0, self.below, self.beside, 1.0, self.update, overwrite_c=1)
        order = lapack.dlaswp(np.arange(len(swaps), dtype=float)[:, None], swaps)[:, 0].astype(int)
        both, below, beside = _copied(room, both, self.below, self.beside)
        return Factors(both, below, beside, order)


class Factors(NamedTuple):
    """A front's rows of U and columns of L. A Cholesky factor is packed, and has no `row_order`."""

    diagonal: np.ndarray
    below: np.ndarray
    beside: np.ndarray
    row_order: np.ndarray | None

    def forward(self, x: np.ndarray, pivots: slice, others: np.ndarray) -> None:
        own = x[pivots]
        if self.row_order is None:
            _routine("tpsv", x.dtype)(len(own), self.diagonal, own, lower=1, overwrite_x=1)
        else:
            own[:] = _routine("trsv", x.dtype)(self.diagonal, own[self.row_order], lower=1, diag=1)
        x[others] -= self.below @ own

    def backward(self, x: np.ndarray, pivots: slice, others: np.ndarray) -> None:
        own = x[pivots]
        own -= self.beside @ x[others]
        if self.row_order is None:
            _routine("tpsv", x.dtype)(len(own), self.diagonal, own, lower=1, trans=1, overwrite_x=1)
        else:
            _routine("trsv", x.dtype)(self.diagonal, own, overwrite_x=1)


def _copied(room: np.ndarray, *arrays: np.ndarray) -> list[np.ndarray]:
    parts = np.split(room, np.cumsum([array.size for array in arrays[:-1]]))
    copies = [part.reshape(a.shape, order="F") for part, a in zip(parts, arrays, strict=True)]
    for copy, array in zip(copies, arrays, strict=True):
        copy[:] = array
    return copies


@cache
def _routine(name: str, kind: np.dtype) -> Callable[..., np.ndarray]:
    return get_blas_funcs(name, dtype=kind)
