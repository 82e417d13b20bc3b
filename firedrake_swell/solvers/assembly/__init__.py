"""From UFL forms to vectors and matrices: kernels, their compilation, and sparsity."""
