"""Profile dies, whose flow is solved for in three dimensions."""
