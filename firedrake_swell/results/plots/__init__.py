"""Pictures of solutions. Each plot takes Matplotlib axes, or makes them, and returns them."""

from ..._released import forward

forward(__name__)
