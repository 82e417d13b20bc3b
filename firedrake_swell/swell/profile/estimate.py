"""How far a profile's swells may be from those of an infinitely fine mesh."""

from .measures import Settled

# Set on the first sample of benchmarks/profiles.py. From the first mesh to the second, little but
# the lip is refined, and by a factor of nine.
FROM_FIRST, FROM_OTHER, RIPPLE = 0.3, 0.8, 0.4


def estimated(coarser: Settled, jet: Settled) -> float:
    """From what the finer mesh changed, and from what its own cells leave unresolved."""
    change = max(abs(jet.swells[name] - before) for name, before in coarser.swells.items())
    weight = FROM_FIRST if coarser.level == jet.meshes.levels()[0] else FROM_OTHER
    return weight * change + RIPPLE * jet.ripple + abs(jet.leak) / 2 + jet.miss
