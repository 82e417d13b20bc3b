"""Newton's method and its variants, parameter continuation, and Anderson acceleration."""
