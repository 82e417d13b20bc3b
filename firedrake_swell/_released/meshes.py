"""A released limit that is no longer used: the least elasticity had a mesh of its own."""

WEAK_ELASTICITY = 0.1
