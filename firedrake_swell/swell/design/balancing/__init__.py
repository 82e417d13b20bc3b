"""Balancing a profile die: the lengths of its land that even out the speed at its exit."""
