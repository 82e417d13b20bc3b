"""Released limits that no mesh has any more."""

SMALLEST_LAYERED_LIP = 0.0
WEAK_ELASTICITY = 0.0
