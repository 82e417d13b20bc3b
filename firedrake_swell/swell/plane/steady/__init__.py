"""The steady jet, to a tolerance."""
