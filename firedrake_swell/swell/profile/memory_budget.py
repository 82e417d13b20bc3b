"""The memory budget: whether a mesh fits this machine, and with which linear solver."""

from mpi4py import MPI

from ...errors import InputError
from ...machine import free_memory, ranks_here
from ...meshing.prisms.prism import Prism
from ...parallel import Comm
from ..case import Case

# Bytes for each unknown at degree 3, from benchmarks/waits.py: with sparse matrices, with condensed
# ones, and for the factors. Those grow as this power of the planes of nodes, which all cuts cross.
MATRICES, CONDENSED, FACTORS, PLANES, FILL = 16_000, 11_000, 9_000, 40, 1.3
SHARED_FACTORS, SHARED_MULTIGRID = 1.45, 1.15  # what several ranks take in all, over one
# The Reynolds number, on the section's half-size, up to which a symmetric preconditioner serves.
NEARLY_SYMMETRIC = 2.0


class MemoryExceeded(InputError):
    """A mesh is too large for the memory that is free."""


def is_symmetric(case: Case) -> bool:
    return case.inertia <= NEARLY_SYMMETRIC and not case.heat


def needed_bytes(prism: Prism, case: Case, preset: str, ranks: int) -> float:
    rows = ((prism.section.degree + 2) / 5) ** 3 * (2.5 if case.heat else 1)
    factors = FACTORS * (len(prism.stations) / PLANES) ** FILL * (preset != "multigrid")
    factors *= 1 if preset == "schur" and is_symmetric(case) else 2
    matrices = CONDENSED if preset == "schur" and not case.heat else MATRICES
    shared = SHARED_MULTIGRID if preset == "multigrid" else SHARED_FACTORS
    return prism.unknowns * (matrices * rows + factors) * (shared if ranks > 1 else 1)


def preset_for(prism: Prism, case: Case, asked: str, comm: Comm) -> str:
    """The preset that was `asked` for, or multigrid if the Schur complement would not fit."""
    free = free_bytes(comm)
    small = needed_bytes(prism, case, asked, comm.size) <= free
    preset = (
        "multigrid" if asked == "schur" and not (small or case.heat or case.is_elastic) else asked
    )
    if (needed := needed_bytes(prism, case, preset, comm.size)) > free:
        raise MemoryExceeded(
            f"A mesh of {prism.unknowns:,} unknowns needs about {needed / 1e9:.3g} GB of memory, "
            f"and {free / 1e9:.3g} GB is free. Ask for a coarser one, or use more machines."
        )
    return preset


def free_bytes(comm: Comm) -> float:
    """The free memory on all the machines of `comm`, if the ranks share the work evenly."""
    neighbours = comm.Split_type(MPI.COMM_TYPE_SHARED)
    share = free_memory() / max(neighbours.size, ranks_here())  # a sweep's other teams too
    neighbours.Free()
    return float(comm.allreduce(share, MPI.MIN) * comm.size)
