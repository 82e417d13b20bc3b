"""A profile's hexahedra: a section's mesh, repeated along x, and how that mesh moves."""
