"""The sections of profiles, and their drawings. Nothing here imports Firedrake."""
