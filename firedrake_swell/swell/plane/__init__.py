"""Slit, round and annular dies, whose flow is solved for in one plane."""
