"""The space that a flow fills, and the directions in which its mesh moves."""

from ..errors import InputError

GEOMETRIES = ("planar", "round")
SOLID = "3d"
AXES = "xyz"

Directions = tuple[int, ...]
UPWARDS: Directions = (1,)


def directions_of(axes: str, dimension: int, geometry: str) -> Directions:
    """The numbers of `axes`, such as "yz". At least one axis must be left to stay put.

    >>> directions_of("zy", 3, SOLID)
    (1, 2)
    """
    allowed = "y" if geometry == "round" else AXES[:dimension]
    if not (isinstance(axes, str) and set(axes) <= set(allowed) and 0 < len(set(axes)) < dimension):
        count = "one" if dimension == 2 else "one or two"
        raise InputError(
            f"The nodes of a {geometry} flow move along {count} of the axes {allowed!r}, not "
            f"along {axes!r}."
        )
    return tuple(sorted(map(AXES.index, set(axes))))


def run_axis(directions: Directions) -> int:
    """The axis along which a free surface runs: the first that the nodes do not move along.

    Those of a profile's jet move along all three, and it runs along x.
    """
    return min(set(range(3)) - set(directions), default=0)
