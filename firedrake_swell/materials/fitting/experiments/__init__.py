"""What each kind of test would show of a material, beside what it did show."""
