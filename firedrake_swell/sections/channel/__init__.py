"""A profile die's flow channel: its land, the taper into that, and the reservoir behind."""
