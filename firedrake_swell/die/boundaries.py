"""The labels that every die's mesh gives to its boundaries."""

INLET, WALL, SURFACE, OUTLET, AXIS = 1, 2, 3, 4, 5
BOUNDARIES = {"inlet": INLET, "wall": WALL, "surface": SURFACE, "outlet": OUTLET, "axis": AXIS}
