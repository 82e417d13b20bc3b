"""A case from a file, flags or Python: its keys, its units, and running it."""
