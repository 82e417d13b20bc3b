"""Tasks that are dealt out to teams of ranks, and whose results go to rank 0 as they are done."""

import time
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from mpi4py import MPI

from . import checks
from .errors import InputError, SolverError
from .parallel import Comm

T = TypeVar("T")
RESULT, STOP, CLAIM = 1, 2, 3
PROBES = 20  # the first may only set MPI looking for what has come


class Teams(Generic[T]):
    """Groups of `size` ranks, no more of them than `tasks`. `comm` is this rank's group.

    With no `size`, all are one team.
    """

    def __init__(self, everyone: Comm, size: int | None, tasks: int) -> None:
        size = everyone.size if size is None else checks.integer("ranks per point", size, 1, 2**31)
        self._everyone, self.count = everyone, max(min(everyone.size // size, tasks), 1)
        self._number = everyone.rank * self.count // everyone.size
        self.comm: Any = everyone
        if self.count > 1:
            alone = self.count == everyone.size
            self.comm = MPI.COMM_SELF if alone else everyone.Split(self._number, everyone.rank)

    @property
    def listeners(self) -> Comm:
        """The ranks that hear of each result as it arrives."""
        return self.comm if self.count == 1 else MPI.COMM_SELF

    def work(
        self,
        tasks: Sequence[int],
        do: Callable[[int], T],
        portable: Callable[[T], T],
        arrived: Callable[[int, T], None],
    ) -> dict[int, T]:
        """Every result, in the order of arrival. One from another team is only its `portable` copy.

        Rank 0 has each one `arrived` as soon as it can; or every rank, if they are one team.
        """
        mine: dict[int, T] = {}
        if self.count == 1:
            for task in tasks:
                mine[task] = do(task)
                arrived(task, mine[task])
            return mine
        post = _Post(
            self._everyone, self.comm.rank == 0, lambda n, sent: arrived(n, mine.get(n, sent))
        )
        size = len(tasks)
        shares = [
            tasks[size * k // self.count : size * (k + 1) // self.count] for k in range(self.count)
        ]
        # The last tasks are often the longest, and should not be left to the end.
        shares[1:] = [share[::-1] for share in shares[1:]]

        def choose(claimed: set[int]) -> int | None:
            """The next task, by work stealing: its own in order, then the longest share's last."""
            left = [[task for task in share if task not in claimed] for share in shares]
            return next(iter(left[self._number] or max(left, key=len)[::-1]), None)

        # In a larger team, any other error may be one rank's alone, and has to end the job.
        caught = Exception if self.comm.size == 1 else (InputError, SolverError)
        try:
            while (task := self.comm.bcast(post.claim(choose))) is not None:
                mine[task] = do(task)
                post.send((task, portable(mine[task])))
        except caught as error:
            post.send(error)
        return {task: mine.get(task, sent) for task, sent in post.close().items()}


class _Post:
    """The messages from each team's leader to rank 0: results, perhaps an error, then None.

    Leaders also tell each other of the tasks that they take. Nobody waits for an answer, since
    a rank that is solving gives none; so two may now and then take the same task.
    """

    def __init__(self, comm: Comm, leads: bool, arrived: Callable[[int, Any], None]) -> None:
        self._comm, self._leads, self._arrived = comm.Dup(), leads, arrived
        self._leaders = [rank for rank, own in enumerate(comm.allgather(leads)) if own]
        self._working = len(self._leaders)
        self._sending: list[MPI.Request] = []
        self._coming: list[MPI.Request] = []
        self._results: dict[int, Any] = {}
        self._failure: Exception | None = None
        self._has_stopped = False
        self._mine, self._theirs = list[int](), list[int]()

    def claim(self, choose: Callable[[set[int]], int | None]) -> int | None:
        """A leader's next task, if there is one."""
        if not self._leads or self._is_stopped():
            return None
        for _ in range(PROBES):
            while self._comm.iprobe(tag=CLAIM):
                self._theirs.append(self._comm.recv(tag=CLAIM))
        if (task := choose({*self._mine, *self._theirs})) is not None:
            others = (rank for rank in self._leaders if rank != self._comm.rank)
            self._sending += [self._comm.isend(task, rank, CLAIM) for rank in others]
            self._mine.append(task)
        return task

    def send(self, message: object) -> None:
        if self._comm.rank == 0:
            self._take(message)
            self._collect()
        elif self._leads:
            self._sending.append(self._comm.isend(message, 0, RESULT))

    def _is_stopped(self) -> bool:
        return self._has_stopped or self._comm.iprobe(0, STOP)

    def close(self) -> dict[int, Any]:
        """Return all results on every rank, or raise the first error there."""
        self.send(None)
        if self._comm.rank == 0:
            while self._working or self._coming:
                time.sleep(0.01)  # a blocking call would spin, on a core that others may need
                self._collect()
            self._stop()
        elif self._leads:
            while not self._is_stopped():
                time.sleep(0.01)
            self._comm.recv(source=0, tag=STOP)
        unheard = self._comm.allreduce(len(self._mine)) - len(self._mine) - len(self._theirs)
        for _ in range(unheard * self._leads):
            self._comm.recv(tag=CLAIM)
        MPI.Request.waitall(self._sending)
        results, failure = self._comm.bcast((self._results, self._failure))
        self._comm.Free()
        if failure is not None:
            raise self._failure or failure
        return dict(results)

    def _collect(self) -> None:
        for _ in range(PROBES):
            while message := self._comm.improbe(tag=RESULT):
                self._coming.append(message.irecv())
        while self._coming and (found := self._coming[0].test())[0]:
            self._coming.pop(0)
            self._take(found[1])

    def _take(self, message: Any) -> None:
        if message is None:
            self._working -= 1
        elif isinstance(message, Exception):
            self._failure = self._failure or message
            self._stop()
        elif message[0] not in self._results:
            self._results[message[0]] = message[1]
            try:
                self._arrived(*message)
            except Exception as error:
                self._take(error)

    def _stop(self) -> None:
        if not self._has_stopped:
            self._sending += [self._comm.isend(None, rank, STOP) for rank in self._leaders[1:]]
        self._has_stopped = True
