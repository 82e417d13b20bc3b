"""An elastic liquid in a profile: Newton's method for the flow, the modes and the shape at once."""
