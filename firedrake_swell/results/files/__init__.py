"""The files of a run: summary, tables, checkpoint and VTK."""

from ..._released import forward

forward(__name__)
