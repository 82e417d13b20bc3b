"""The shapes of dies, drawings and Gmsh files, and their meshes."""

from .._released import forward

forward(__name__)
