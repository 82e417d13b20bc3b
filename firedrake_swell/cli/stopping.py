"""Signals and timed checkpoints: when a transient run is to save itself, and to stop."""

import signal
import time
from types import TracebackType

from ..parallel import Comm
from . import console

# A launcher may kill the ranks before a step is done, so they also save by the clock: this many
# seconds apart, or this many times what a checkpoint takes, if that is longer.
LEAST_SECONDS, SECONDS_PER_SECOND_SAVING = 10, 30


class StopSignals:
    """Notes Ctrl-C and SIGTERM, so that the step can finish. A second Ctrl-C stops at once."""

    def __init__(self, comm: Comm, kept: str) -> None:
        self._comm, self._kept = comm, kept
        self._caught, self._warned = 0, False
        self._due = time.monotonic() + LEAST_SECONDS

    def __enter__(self) -> "StopSignals":
        # Open MPI and Slurm send SIGCONT a moment before SIGTERM, which doubles the time to save.
        numbers = [signal.SIGINT, signal.SIGTERM, *[signal.SIGCONT] * (self._comm.size > 1)]
        self._before = {number: signal.signal(number, self._note) for number in numbers}
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def poll(self) -> tuple[int, bool]:
        """The signal on which to stop, or zero; and whether to save anyway. Call on all ranks."""
        due = self._comm.size > 1 and (self._warned or time.monotonic() > self._due)
        self._warned = False
        signals, dues = zip(*self._comm.allgather((self._caught, due)), strict=True)
        return max(signals), any(dues)

    def saved(self, kept: str, seconds: float) -> None:
        """Record a save that took `seconds`. `kept` says what a killed run now leaves."""
        self._kept = kept
        self._due = time.monotonic() + max(LEAST_SECONDS, SECONDS_PER_SECOND_SAVING * seconds)

    def _note(self, number: int, _: object) -> None:
        if number == signal.SIGCONT:
            self._warned = True
            return
        if number == signal.SIGINT == self._caught:
            raise KeyboardInterrupt
        if not self._caught:
            console.tell_now(f"\nstopping after this step; if killed before that, {self._kept}")
        self._caught = number
