"""The equations, as UFL. Nothing here solves or touches a file."""
