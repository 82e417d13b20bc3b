"""A section from an SVG file, after the W3C's SVG 2. Nothing that the file refers to is opened."""

from .line_work import read_svg

__all__ = ["read_svg"]
