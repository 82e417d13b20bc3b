"""Inverse design: the die that gives a wanted extrudate."""

from ..._released import forward

forward(__name__)
