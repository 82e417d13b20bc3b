"""The keys of a case file and the flags: their names, types and ranges."""
