"""Parallel compilation of the kernels that Firedrake's caches lack.

The helper processes only fill those caches. Whatever they leave undone is compiled as usual.
"""

import contextlib
import gc
import hashlib
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import loopy
from mpi4py import MPI
from pyop2 import mpi
from pyop2.configuration import configuration
from pyop2.global_kernel import GlobalKernel, compile_global_kernel
from ufl.corealg.traversal import unique_pre_traversal

from ...forking import side_by_side
from ...parallel import Comm
from .assemblers import Assembler
from .terms import Term


def load_kernels(assemblers: Sequence[Assembler], comm: Comm) -> None:
    """Compile or load every kernel of `assemblers`. Call it on all ranks."""
    terms = {term.key: term for assembler in assemblers for term in assembler.terms}
    new = [term for term in terms.values() if not (term.is_loaded or _mark(term).exists())]
    if not comm.allreduce(bool(new), MPI.LOR):
        for assembler in assemblers:
            _ = assembler.loops
        return
    with _without_overheads():
        if comm.size == 1:  # TSFC's cache is for the ranks of a mesh together
            _translate(new)
        _compile([loop.global_kernel for own in assemblers for loop in own.loops], comm)
    for mark in map(_mark, new):
        with contextlib.suppress(OSError):
            mark.parent.mkdir(parents=True, exist_ok=True)
            mark.touch()


@contextlib.contextmanager
def _without_overheads() -> Iterator[None]:
    """Switch off loopy's cache, which PyOP2's duplicates, and most garbage collection."""
    thresholds = gc.get_threshold()
    gc.set_threshold(1_000_000)
    try:
        with loopy.CacheMode(False):
            yield
    finally:
        gc.set_threshold(*thresholds)


def _translate(terms: list[Term]) -> None:
    """Run TSFC on each term, the largest first."""
    mpi.compilation_comm(mpi.internal_comm(MPI.COMM_SELF, mpi), mpi)  # a helper could not make one
    side_by_side([partial(getattr, term, "kernels") for term in sorted(terms, key=_size)[::-1]])


def _compile(kernels: list[GlobalKernel], comm: Comm) -> None:
    """Generate and compile the C of each kernel, the largest first."""
    kernels = sorted({kernel.cache_key: kernel for kernel in kernels}.values(), key=_length)[::-1]
    mine = kernels[comm.rank :: comm.size]
    side_by_side([partial(compile_global_kernel, kernel, MPI.COMM_SELF) for kernel in mine])
    comm.barrier()
    for kernel in kernels:
        compile_global_kernel(kernel, comm)


def _size(term: Term) -> int:
    nodes = sum(1 for part in term.form.integrals() for _ in unique_pre_traversal(part.integrand()))
    return nodes * (1 if term.variable is None else 2)


def _length(kernel: GlobalKernel) -> int:
    return len(kernel.local_kernel.code[kernel.local_kernel.name].instructions)


def _mark(term: Term) -> Path:
    """An empty file, which says that the term has been compiled."""
    name = hashlib.sha256(repr((term.key, configuration["cflags"])).encode()).hexdigest()[:24]
    return Path(configuration["cache_dir"], "firedrake-swell", name)
