"""The jet from a die: the public classes, and then plane dies, profiles and design."""

from .._released import forward

forward(__name__)
