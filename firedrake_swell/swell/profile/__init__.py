"""The jet from a profile die, in three dimensions, and the die for a wanted profile."""
