"""The shape of a jet, and its update for a given flow."""
