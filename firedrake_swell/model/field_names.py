"""Names of derived fields, for code that must not import Firedrake."""

# Of the whole stress, with the solvent's: xx less yy, and in the plane what birefringence shows.
DIFFERENCES = ("n1", "principal_stress_difference")
