"""The figures of a solution, and the functionals whose errors are estimated."""
