"""Preconditioners for the linear system of a Newton step."""
