"""Work that one rank does for all, without leaving the others waiting if it fails."""

import os
import sys
import warnings
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from .errors import SwellWarning

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

Comm: TypeAlias = "Intracomm"
T = TypeVar("T")
# How the common launchers tell a process its rank, which we need before MPI has started.
RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK")


def started_world() -> "Comm | None":
    """The world communicator, if MPI has been started. Asking does not start it."""
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi.COMM_WORLD if mpi and mpi.Is_initialized() else None


def is_root() -> bool:
    if comm := started_world():
        return comm.rank == 0
    return all(os.environ.get(name, "0") == "0" for name in RANK_VARIABLES)


def on_root(comm: Comm, task: Callable[[], T]) -> T:
    """Run `task` on rank 0. Every rank gets its result, or raises its exception."""
    if comm.size == 1:
        return task()
    outcome: Any = None
    if comm.rank == 0:
        try:
            outcome = (task(), None)
        except Exception as error:
            outcome = (None, error)
    result, failure = comm.bcast(outcome)
    if failure is not None:
        raise failure
    return result


def on_first_rank(task: Callable[[], None]) -> None:
    """Do as `on_root` does over all ranks, without starting MPI.

    Nor may the `task` start it: that would wait for ranks that have already ended.
    """
    if comm := started_world():
        on_root(comm, task)
    elif is_root():
        task()


def warn_once(comm: Comm, message: str) -> None:
    """Issue a `SwellWarning` from rank 0. If warnings are errors, every rank raises."""
    on_root(comm, lambda: warnings.warn(message, SwellWarning, stacklevel=_users_level()))


def warn_each(comm: Comm, messages: Iterable[str | None]) -> list[str]:
    """Issue each of the `messages` that is not empty once, and return those."""
    given = [message for message in messages if message]
    for message in given:
        warn_once(comm, message)
    return given


def _users_level() -> int:
    """The stack level of the first frame outside this package, for a warning."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        level, frame = level + 1, frame.f_back
    return level
