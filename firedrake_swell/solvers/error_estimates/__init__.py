"""Goal-oriented error estimates, from the adjoint solution."""
