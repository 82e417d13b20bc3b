"""Choosing the mesh and the degree for a case."""
