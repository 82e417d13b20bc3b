"""Quantities with units, and the scales that make a case dimensionless."""
