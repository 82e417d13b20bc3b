"""PyOP2 loops that assemble terms into a vector, a sparse matrix, or a dense matrix a cell."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.assemble import ParloopBuilder
from firedrake.tsfc_interface import SplitKernel, gather_integer_subdomain_ids
from pyop2 import op2
from pyop2.global_kernel import compile_global_kernel
from pyop2.parloop import MatLegacyArg

from ...meshing.nodes import Space
from ...parallel import Comm
from .terms import Term

MapOf = Callable[[Space], op2.Map]


class Assembler:
    """Runs the kernels of `terms`, whose test functions are in `space`."""

    def __init__(self, terms: list[Term], space: Space) -> None:
        self.terms, self._space = terms, space

    @cached_property
    def loops(self) -> list[op2.Parloop]:
        return [
            _Binding(term, kernel, subdomain).loop(self._output)
            for term in self.terms
            for kernel in term.kernels
            for subdomain in kernel.kinfo.subdomain_id
        ]

    def _output(self, kernel: SplitKernel, map_of: MapOf) -> Any:
        """The loop's argument that the kernel adds to."""
        raise NotImplementedError


class VectorAssembler(Assembler):
    def __init__(self, terms: list[Term], space: Space) -> None:
        super().__init__(terms, space)
        self._dat = fd.Cofunction(space.dual()).dat

    def _output(self, kernel: SplitKernel, map_of: MapOf) -> Any:
        if (field := kernel.indices[0]) is None:
            return self._dat(op2.INC, map_of(self._space))
        return self._dat[field](op2.INC, map_of(self._space[field]))

    def values(self) -> np.ndarray:
        """Assemble, and return this rank's rows."""
        self._dat.zero()
        with self._dat.frozen_halo(op2.INC):
            for loop in self.loops:
                loop()
        return np.concatenate([dat.data_ro.ravel() for dat in self._dat])


class MatrixAssembler(Assembler):
    """Adds terms on interior facets to a sparse matrix."""

    def __init__(self, terms: list[Term], space: Space, matrix: op2.Mat) -> None:
        super().__init__(terms, space)
        self._matrix = matrix

    def _output(self, kernel: SplitKernel, map_of: MapOf) -> Any:
        maps = tuple(map_of(self._space[k]) for k in kernel.indices)
        return MatLegacyArg(self._matrix[kernel.indices], maps, op2.INC)  # its pattern is ours

    def add(self) -> None:
        for loop in self.loops:
            loop()


class CellAssembler(Assembler):
    """Assembles a dense matrix for each cell, which is far cheaper than filling a sparse one.

    Its terms must have no interior facets.
    """

    def __init__(self, terms: list[Term], space: Space) -> None:
        super().__init__(terms, space)
        self._mesh = space[0].mesh()
        size = sum(field.block_size * field.cell_node_map().arity for field in space)
        # A loop must be bound to some Dat. This one is never allocated, and stands in between runs.
        self._placeholder = op2.Dat(op2.DataSet(self._mesh.cell_set, (size, size)))

    def _output(self, kernel: SplitKernel, map_of: MapOf) -> Any:
        within = kernel.kinfo.integral_type == "cell"
        return self._placeholder(
            op2.INC, None if within else self._mesh.exterior_facets.facet_cell_map
        )

    def matrices(self, start: np.ndarray | None = None) -> np.ndarray:
        """The matrices as [cell, row, column], with room for halo cells last.

        They are added to `start`, if given.
        """
        dat = _Unshared(self._placeholder.dataset)
        if start is not None:
            dat._data = start
        for loop in self.loops:
            loop.replace_data(0, dat)
            loop()
            loop.replace_data(0, self._placeholder)
        return dat.data_with_halos


class _Unshared(op2.Dat):
    """Values that only their own cell adds to. So ranks need not exchange them."""

    def global_to_local_begin(self, *_: object, **__: object) -> None:
        pass

    global_to_local_end = local_to_global_begin = local_to_global_end = global_to_local_begin
    # On several ranks this would make a PETSc vector, which waits for all and keeps the values.
    increment_dat_version = global_to_local_begin


class _Binding(ParloopBuilder):
    """Binds a kernel to its inputs. Firedrake's own builder would search the form for each."""

    def __init__(self, term: Term, kernel: SplitKernel, subdomain: int | str) -> None:
        labels = gather_integer_subdomain_ids(term.kernels)[kernel.kinfo.domain_number]
        super().__init__(term.form, (), kernel, subdomain, labels, diagonal=False)
        constants, self._flags = term.constants, _flags(term)
        self._constants = (constants[k] for k in kernel.kinfo.constant_numbers)

    def loop(self, output: Callable[[SplitKernel, MapOf], Any]) -> op2.Parloop:
        arguments = [output(self._local_knl, self._get_map)]
        for given in map(self._as_parloop_arg, self._kinfo.arguments[1:]):
            arguments.append(given.data(op2.READ, getattr(given, "map_", None)))
        kernel = _Kernel(
            self._kinfo.kernel,
            [argument.global_kernel_arg for argument in arguments],
            subset=isinstance(self._iterset, op2.Subset),
        )
        kernel.flags = self._flags
        return _Loop(kernel, self._iterset, [argument.parloop_arg for argument in arguments])


def _flags(term: Term) -> tuple[str, ...]:
    """Lower optimisation for the kernels that are slowest to compile at -O3, and gain least."""
    if term.kind != "cell":
        return ("-O1",)
    planar = term.form.ufl_domain().geometric_dimension == 2
    return ("-O2", "-ftree-vectorize") if planar and term.variable is not None else ()


class _Kernel(op2.GlobalKernel):
    flags: tuple[str, ...] = ()
    _compiled: Callable[..., int] | None = None

    @cached_property
    def _cppargs(self) -> tuple[str, ...]:
        return *super()._cppargs, *self.flags

    def __call__(self, comm: Comm, *arguments: int) -> None:
        self._compiled = self._compiled or compile_global_kernel(self, comm)
        self._compiled(*arguments)


class _Loop(op2.Parloop):
    """A loop that caches PyOP2's look-ups, which on a small mesh cost more than the cells."""

    @cached_property
    def zipped_arguments(self) -> tuple[Any, ...]:
        return tuple(super().zipped_arguments)
