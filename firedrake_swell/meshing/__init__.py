"""Cells, curved coordinates, their nodes as arrays, and the surface spline. It knows no die."""
