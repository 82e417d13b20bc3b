"""The steady and transient solvers, and the PETSc machinery under them."""
