"""How a case's swell responds to its inputs, and to the errors of a fitted fluid."""
