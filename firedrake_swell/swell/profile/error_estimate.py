"""A profile's error estimate, by Richardson's argument from two meshes."""

from shapely import Polygon

from .measures import ConvergedJet

# Set on the first sample of benchmarks/profiles.py. LIP is for each half-gap of the lip's size at
# degree 3, and covers the cases in which two errors cancel in the change.
CHANGE, RIPPLE, LIP = 2.0, 0.2, 0.08
HOLLOW = 4  # as a tube with a bore of half its size needs
ELASTIC = 5  # an elastic liquid's error at the lip is larger, and falls more slowly; a judgement


def estimated(coarser: ConvergedJet, jet: ConvergedJet) -> float:
    """The error in the swells, from what the finer mesh changed and what it leaves unresolved.

    The error falls in proportion to the lip's size, over the square of the degree.
    """
    before, now = (own.level.layers[-1] * (3 / own.level.degree) ** 2 for own in (coarser, jet))
    change = float(abs(jet.sizes - coarser.sizes).max())
    left = min(CHANGE * now / max(before - now, now), 1)
    if jet.case.is_elastic:
        left, now = 1, ELASTIC * now
    at_lip = LIP * now * (1 + min(jet.meshes.gap, 1)) / 2  # a thin wall adds less to the width
    if holes := jet.meshes.section.polygon.interiors:  # a small hole magnifies the wall's error
        hollow = sum(Polygon(hole).area for hole in holes)
        at_lip *= min(1 + jet.meshes.section.area / hollow, HOLLOW)
    return left * change + RIPPLE * jet.ripple + at_lip + abs(jet.leak) / 2 + jet.miss
