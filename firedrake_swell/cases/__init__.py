"""A case, from a file, flags or Python: its options, units and scaling, and running it."""
