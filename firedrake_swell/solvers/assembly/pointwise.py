"""A UFL expression as a compiled function of arrays, which it takes point by point."""

from collections.abc import Callable

import firedrake as fd
import numpy as np
from firedrake.interpolation import get_interpolator
from mpi4py import MPI
from pyadjoint import no_annotations

from ...physics.numbers import Expr

BATCH = 512  # points, whose results then stay in the cache


class Pointwise:
    """Evaluates `expression(inputs)`, for a vector of `size` inputs, on this rank alone.

    Each point is a cell of a small mesh of its own, so one kernel serves every mesh and degree.
    """

    @no_annotations
    def __init__(self, expression: Callable[[Expr], Expr], size: int) -> None:
        mesh = fd.UnitIntervalMesh(BATCH, comm=MPI.COMM_SELF)
        self._inputs = fd.Function(fd.VectorFunctionSpace(mesh, "DG", 0, dim=size))
        value = expression(self._inputs)
        self._results = fd.Function(fd.TensorFunctionSpace(mesh, "DG", 0, shape=value.ufl_shape))
        interpolator = get_interpolator(fd.interpolate(value, self._results.function_space()))
        self._evaluate = interpolator._get_callable(tensor=self._results)

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        """The results for `inputs` as [..., input]."""
        flat, shape = inputs.reshape(-1, inputs.shape[-1]), self._results.ufl_shape
        found = np.empty((len(flat), *shape))
        for start in range(0, len(flat), BATCH):
            some = flat[start : start + BATCH]
            self._inputs.dat.data_wo[: len(some)] = some
            self._evaluate()
            found[start : start + BATCH] = self._results.dat.data_ro[: len(some)]
        return found.reshape(*inputs.shape[:-1], *shape)
