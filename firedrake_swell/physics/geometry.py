"""The space that a flow fills."""

GEOMETRIES = ("planar", "round")
