"""The memory budget: whether a mesh fits this machine, and with which linear solver."""

from dataclasses import replace

from mpi4py import MPI

from ...errors import InputError
from ...machine import free_memory, ranks_here
from ...meshing.prisms.prism import Prism
from ...parallel import Comm
from ...solvers.nonlinear.selection import has_own_preconditioner
from ...solvers.presets import SolverOptions
from ..case import Case

# Bytes for each unknown at degree 3, from benchmarks/thin_walls.py: for the mesh and the fields;
# for the cells' matrices while they are condensed; and for what is then kept of those.
FIELDS, CONDENSING, CONDENSED = 2_000, 7_500, 2_500
# With sparse matrices, from benchmarks/waits.py: for those, and for their factors. The factors grow
# as this power of the planes of nodes, which all cuts cross.
MATRICES, FACTORS, PLANES, FILL = 16_000, 9_000, 40, 1.3
MODE = 250_000  # bytes for each cell and each relaxation mode, at degree 3
# What several ranks take in all, over one.
SHARED_FRONTS, SHARED_FACTORS, SHARED_MULTIGRID = 1.15, 1.45, 1.15
# The Reynolds number, on the section's half-size, up to which a symmetric preconditioner serves.
NEARLY_SYMMETRIC = 2.0
MOST_IN_DOUBLE = 80_000  # unknowns: more have their factors stored in single precision


class MemoryExceeded(InputError):
    """A mesh is too large for the memory that is free."""


def is_symmetric(case: Case) -> bool:
    return case.inertia <= NEARLY_SYMMETRIC and not (case.heat or case.is_elastic)


def needed_bytes(
    prism: Prism, case: Case, options: SolverOptions, ranks: int, coupled: bool
) -> float:
    """About the most memory that all the `ranks` take. A `coupled` flow's matrix is unsymmetric."""
    rows = ((prism.section.degree + 2) / 5) ** 3 * (2.5 if case.heat else 1)
    symmetric = options.preset == "schur" and is_symmetric(case)
    modes = len(case.fluid.parts()) * case.is_elastic
    of_modes = MODE * modes * prism.cell_count * (prism.section.degree / 3) ** 5
    if options.preset == "schur" and not has_own_preconditioner(options, "steady"):
        factors = prism.fill * (4 if prism.unknowns > MOST_IN_DOUBLE else 8)
        factors *= (1 if symmetric and not coupled else 2.3) * (1.8 if case.heat else 1)
        size = prism.unknowns * rows
        most = size * FIELDS + of_modes
        most += max(size * CONDENSING, size * CONDENSED + factors)
        return most * (SHARED_FRONTS if ranks > 1 else 1)
    factors = FACTORS * (len(prism.stations) / PLANES) ** FILL * (options.preset != "multigrid")
    shared = SHARED_MULTIGRID if options.preset == "multigrid" else SHARED_FACTORS
    each = MATRICES * rows + factors * (1 if symmetric else 2)
    return prism.unknowns * each * (shared if ranks > 1 else 1) + of_modes


def fitting(
    prism: Prism, case: Case, options: SolverOptions, comm: Comm, coupled: bool
) -> SolverOptions:
    """These `options`, or those of multigrid if the Schur complement's factors would not fit."""
    free, tried = free_bytes(comm), [options]
    if options.preset == "schur" and not (case.heat or case.is_elastic or coupled):
        tried.append(replace(options, preset="multigrid"))
    needs = [needed_bytes(prism, case, own, comm.size, coupled) for own in tried]
    if min(needs) > free:
        raise MemoryExceeded(
            f"A mesh of {prism.unknowns:,} unknowns needs about {min(needs) / 1e9:.3g} GB of "
            f"memory, and {free / 1e9:.3g} GB is free. Give a larger tolerance, up to 0.05, or use "
            "more machines."
        )
    return next(own for own, need in zip(tried, needs, strict=True) if need <= free)


def free_bytes(comm: Comm) -> float:
    """The free memory on all the machines of `comm`, if the ranks share the work evenly."""
    neighbours = comm.Split_type(MPI.COMM_TYPE_SHARED)
    share = free_memory() / max(neighbours.size, ranks_here())  # a sweep's other teams too
    neighbours.Free()
    return float(comm.allreduce(share, MPI.MIN) * comm.size)
