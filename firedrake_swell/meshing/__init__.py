"""Meshes: building, reading, refining, and their nodes as NumPy arrays."""
