"""How far a profile's solve has come, and the time that is left."""

import logging
import math
import time
from typing import NamedTuple

log = logging.getLogger(__name__)

QUIET = 5.0  # seconds between two lines of progress
FIRST_ROUND = 0.55  # of the work on a mesh that starts from a coarser one: it factorises
FIRST_MESH = 3.0  # its work for each unknown, over that of the next: its shape is far from known


class Status(NamedTuple):
    """What a record of the log has as its `status`: the share that is `done`, and the time left."""

    done: float
    seconds_left: float | None


class Progress:
    """Follows the work on meshes with these numbers of `unknowns`, and on any that are added."""

    def __init__(self, unknowns: list[int], first: bool = True) -> None:
        self._works = [work(count, first and not k) for k, count in enumerate(unknowns)]
        self._started = self._told = time.monotonic()
        self._first, self._mesh, self._within, self._largest = first, -1, 0.0, 0.0

    def begin(self, unknowns: int, message: str) -> None:
        self._mesh, self._within, self._largest = self._mesh + 1, 0.0, 0.0
        self._works[self._mesh : self._mesh + 1] = [work(unknowns, self._first and not self._mesh)]
        self._tell(message, logging.INFO)

    def iterated(self, miss: float, stop: float, message: str) -> None:
        """Note a round that has left this `miss`. The misses fall about geometrically."""
        self._largest = max(self._largest, miss, 2 * stop)
        fallen = math.log(self._largest / max(miss, stop)) / math.log(self._largest / stop)
        start = 0.2 if self._first and not self._mesh else FIRST_ROUND
        self._within = max(self._within, start + (1 - start) * math.sqrt(fallen))
        self._tell(
            message, logging.INFO if time.monotonic() > self._told + QUIET else logging.DEBUG
        )

    def _tell(self, message: str, level: int) -> None:
        works, now = self._works, time.monotonic()
        done = (sum(works[: self._mesh]) + self._within * works[self._mesh]) / sum(works)
        self._told = now if level == logging.INFO else self._told
        left = (now - self._started) * (1 - done) / done if done else None
        log.log(level, "%s", message, extra={"status": Status(done, left)})


def work(unknowns: int, first: bool = False) -> float:
    return unknowns * (FIRST_MESH if first else 1) * (unknowns / 1e5) ** 0.3
