"""From a rheometer's files to a fluid. Nothing here needs Firedrake."""
