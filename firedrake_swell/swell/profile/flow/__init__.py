"""The flow in a jet of a given shape."""
