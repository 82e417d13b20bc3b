"""The explicit ALE scheme and the implicit SDIRK one, and what they share."""
