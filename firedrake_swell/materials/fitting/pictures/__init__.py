"""The panels of a fit's picture."""
