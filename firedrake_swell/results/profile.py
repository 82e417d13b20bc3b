"""What a profile's solution has beyond any other: its sections, as they are drawn."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from ..sections.channel.channel import Channel
    from ..sections.section import Section


class MeshState(NamedTuple):
    """What a later run needs to refine a jet: a `record` that JSON can hold, and some `arrays`."""

    record: dict[str, Any]
    arrays: dict[str, np.ndarray]


@dataclass(frozen=True)
class Profile:
    """The `die`, the `extrudate` laid over it, and a design's `target`, in the drawing's unit.

    The solution's y and z run as the drawing's do. They start at its point `origin`, and are in H,
    which is `size` there. `unknowns` were solved for on `cells`, with so many `mirrors`. A finer
    mesh can start from its `state`. The `channel` is the die's, from its inlet on.
    """

    die: "Section"
    extrudate: "Section"
    origin: tuple[float, float]
    size: float
    mirrors: int
    unknowns: int
    cells: int
    target: "Section | None" = None
    state: MeshState | None = field(default=None, compare=False, repr=False)
    channel: "Channel | None" = None

    def as_drawn(self, across: np.ndarray) -> np.ndarray:
        """The solution's (y, z), converted to the drawing's."""
        return self.size * across + self.origin

    def channel_or(self, length: float) -> "Channel":
        """Its `channel`. An older checkpoint has none, and only a land of that `length` in H."""
        from ..sections.channel.channel import Channel

        return self.channel or Channel(self.die, length * self.size)

    def record(self) -> dict[str, Any]:
        """All but the `state`, in a form that JSON can hold."""
        own = {n: v for n, v in vars(self).items() if n != "state"}
        return {n: v.record() if hasattr(v, "record") else v for n, v in own.items()}

    @staticmethod
    def from_record(record: dict[str, Any]) -> "Profile":
        from ..sections.channel.channel import Channel  # only a profile needs their libraries
        from ..sections.section import Section

        parts: dict[str, Any] = {
            n: Section(**v) if isinstance(v, dict) and n != "channel" else v
            for n, v in record.items()
        }
        if record.get("channel"):
            parts["channel"] = Channel.from_record(parts["die"], record["channel"])
        return Profile(**parts | {"origin": tuple(record["origin"])})
