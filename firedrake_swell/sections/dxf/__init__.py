"""A section from a DXF file. Nothing that the file refers to is opened."""

from .line_work import UNITS, read_dxf

__all__ = ["UNITS", "read_dxf"]
