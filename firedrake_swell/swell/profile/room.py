"""Which linear solver a mesh has room for in this machine's memory."""

import contextlib
import os
from pathlib import Path

from mpi4py import MPI

from ...errors import InputError
from ...meshing.prism import Prism
from ...parallel import Comm
from ..case import Case

# Bytes for each unknown at degree 3, from benchmarks/profiles.py. Those of a factorisation are for
# 100,000 unknowns, and grow as this power of their number.
MATRICES, FACTORS, FILL = 16_000, 11_000, 0.25
# The Reynolds number, on the section's half-size, up to which a symmetric preconditioner serves.
NEARLY_SYMMETRIC = 2.0
# Beyond this the default is multigrid, whose memory grows linearly.
MOST_FACTORISED = 800_000


class NoRoom(InputError):
    """A mesh is too large for the memory."""


def is_symmetric(case: Case) -> bool:
    return case.inertia <= NEARLY_SYMMETRIC and not case.heat


def needed_bytes(prism: Prism, case: Case, preset: str) -> float:
    rows = ((prism.section.degree + 2) / 5) ** 3 * (2.5 if case.heat else 1)
    factors = FACTORS * (prism.unknowns / 1e5) ** FILL * (preset != "multigrid")
    factors *= 1 if preset == "schur" and is_symmetric(case) else 2
    return prism.unknowns * (MATRICES * rows + factors * rows**0.5)


def preset_for(prism: Prism, case: Case, asked: str, comm: Comm) -> str:
    """That which was `asked` for, but multigrid in place of a Schur complement too large."""
    free = free_bytes(comm)
    small = prism.unknowns <= MOST_FACTORISED and needed_bytes(prism, case, asked) <= free
    preset = (
        "multigrid" if asked == "schur" and not (small or case.heat or case.is_elastic) else asked
    )
    if (needed := needed_bytes(prism, case, preset)) > free:
        raise NoRoom(
            f"A mesh of {prism.unknowns:,} unknowns needs about {needed / 1e9:.3g} GB of memory, "
            f"and {free / 1e9:.3g} GB is free. Ask for a coarser one, or use more machines."
        )
    return preset


def free_bytes(comm: Comm) -> float:
    """On all the machines of `comm`, if the ranks share the work evenly."""
    neighbours = comm.Split_type(MPI.COMM_TYPE_SHARED)
    share = _free_here() / neighbours.size
    neighbours.Free()
    return float(comm.allreduce(share, MPI.MIN) * comm.size)


def _free_here() -> float:
    free = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with contextlib.suppress(OSError, ValueError, IndexError):
        text = Path("/proc/meminfo").read_text()
        free = 1024 * int(text.partition("MemAvailable:")[2].split()[0])
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):  # of a container or a batch job
        with contextlib.suppress(OSError, ValueError):
            free = min(free, int(Path("/sys/fs/cgroup", limit).read_text()))
    return free
