"""The `firedrake-swell` command. Flags are checked before Firedrake is imported."""
