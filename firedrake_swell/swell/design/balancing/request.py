"""What a user asks of a balanced design."""

from typing import NamedTuple


class Balancing(NamedTuple):
    """That a design is to be balanced, with no land below the `shortest_land`, in H, if given."""

    shortest_land: float | None = None
