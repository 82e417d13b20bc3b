"""The labels that every die's mesh gives to its boundaries."""

INLET, WALL, SURFACE, OUTLET, AXIS, MANDREL, INNER_SURFACE = 1, 2, 3, 4, 5, 6, 7
BOUNDARIES = {"inlet": INLET, "wall": WALL, "surface": SURFACE, "outlet": OUTLET, "axis": AXIS}
# A tube has an axis only upstream of its mandrel, if at all.
TUBE_BOUNDARIES = BOUNDARIES | {"mandrel": MANDREL, "inner_surface": INNER_SURFACE}
WALLS, SURFACES = (WALL, MANDREL), (SURFACE, INNER_SURFACE)
MIRRORS = (8, 9)  # of a profile: the planes y = 0 and z = 0
