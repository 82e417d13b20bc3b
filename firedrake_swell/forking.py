"""Tasks whose results go to disk, shared among copies of this process."""

import contextlib
import gc
import os
import select
import signal
import time
import warnings
from collections.abc import Callable, Sequence

from .parallel import started_world

MOST_PROCESSES = 8  # each can take some hundreds of MB
# It waits for the rest so many times as long as it has worked itself, and so many seconds more.
PATIENCE, GRACE = 5, 60


def side_by_side(tasks: Sequence[Callable[[], object]]) -> None:
    """Try `tasks`, in their order. One that fails in a copy is left undone, and nothing is said.

    Under MPI the ranks have the cores already, and a copy could disturb their messages.
    """
    world = started_world()
    count = 1 if world and world.size > 1 else min(_cores(), len(tasks), MOST_PROCESSES)
    if count <= 1 or len(tasks) > 256:
        for task in tasks:
            task()
        return
    (queue, filling), (ended, alive) = os.pipe(), os.pipe()
    os.write(filling, bytes(range(len(tasks))))
    os.close(filling)

    def work() -> None:
        while number := os.read(queue, 1):
            tasks[number[0]]()

    helpers, started = [], time.monotonic()
    try:
        with contextlib.suppress(OSError):  # no room for another
            for _ in range(count - 1):
                helpers.append(_forked(work))
        os.close(alive)
        work()
        select.select([ended], [], [], GRACE + PATIENCE * (time.monotonic() - started))
    finally:
        for helper in helpers:
            with contextlib.suppress(OSError):  # the user's own handler has reaped it
                os.kill(helper, signal.SIGKILL)
                os.waitpid(helper, 0)
        os.close(queue)
        os.close(ended)


def _forked(work: Callable[[], None]) -> int:
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # MPI's threads
        if helper := os.fork():
            return helper
    try:
        gc.disable()  # it would free what MPI and PETSc hold
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGSEGV):
            signal.signal(number, signal.SIG_DFL)
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        work()
    finally:
        os._exit(0)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
