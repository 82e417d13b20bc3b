"""Meshing a profile's section: its rim, coarse blocks, and the grading of those."""
