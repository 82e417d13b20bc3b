"""A channel as a solid, in STEP and STL, by the Open CASCADE kernel of the `cad` extra."""

from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, SolverError
from ..drawn import METRES
from .channel import Channel
from .rim_field import half_gap_of
from .splines import Face, faces_of

NO_KERNEL = "STEP and STL files need the CAD kernel: pip install cadquery-ocp-novtk."
NAME = "firedrake-swell: flow channel"  # it stands at the head of either file
# How near the faces' edges must be to be joined, in half-gaps. The kernel may miss an edge that
# doubles back, and then the next is tried.
SEAMS = 1e-5, 1e-4, 1e-3, 3e-3
CHORD, FACET_ANGLE = 5e-3, 0.4  # how near the STL's facets are to the faces: half-gaps, and radians
STL_HEADER = 80  # bytes


def has_kernel() -> bool:
    return find_spec("OCP") is not None


class Solid:
    """The liquid within a `channel`, in millimetres. A drawing without a unit keeps its numbers."""

    def __init__(self, channel: Channel) -> None:
        if not has_kernel():
            raise InputError(NO_KERNEL)
        from OCP.BRepCheck import BRepCheck_Analyzer
        from OCP.ShapeFix import ShapeFix_Solid

        scale = METRES[channel.exit.unit or "mm"] / METRES["mm"]
        self._gap = scale * half_gap_of(channel.exit)
        rings = [[f._replace(poles=scale * f.poles) for f in own] for own in faces_of(channel)]
        self._shape = ShapeFix_Solid().SolidFromShell(_shell(rings, self._gap))
        if not BRepCheck_Analyzer(self._shape).IsValid():
            raise SolverError(
                "The CAD kernel finds the channel's solid invalid, so it is not written."
            )

    def save_step(self, path: Path) -> None:
        from OCP.APIHeaderSection import APIHeaderSection_MakeHeader
        from OCP.IFSelect import IFSelect_RetDone
        from OCP.Message import Message, Message_Fail
        from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer
        from OCP.TCollection import TCollection_HAsciiString

        for printer in Message.DefaultMessenger_s().Printers():  # they write to standard output
            printer.SetTraceLevel(Message_Fail)
        writer = STEPControl_Writer()
        writer.Transfer(self._shape, STEPControl_AsIs)
        APIHeaderSection_MakeHeader(writer.Model()).SetName(TCollection_HAsciiString(NAME))
        if writer.Write(str(path)) != IFSelect_RetDone:
            raise OSError(f"Cannot write {path}.")

    def save_stl(self, path: Path) -> None:
        from OCP.BRepMesh import BRepMesh_IncrementalMesh
        from OCP.IMeshTools import IMeshTools_Parameters
        from OCP.StlAPI import StlAPI_Writer

        how = IMeshTools_Parameters()
        how.Deflection, how.Angle = CHORD * self._gap, FACET_ANGLE
        how.InternalVerticesMode = how.ControlSurfaceDeflection = False  # the faces are ruled
        BRepMesh_IncrementalMesh(self._shape, how)
        writer = StlAPI_Writer()
        writer.ASCIIMode = False
        if not writer.Write(self._shape, str(path)):
            raise OSError(f"Cannot write {path}.")
        with path.open("r+b") as file:
            file.write(NAME.encode().ljust(STL_HEADER))


def _shell(rings: list[list[Face]], gap: float) -> Any:
    """The walls, the exit and the inlet, sewn together."""
    from OCP.BRepBuilderAPI import BRepBuilderAPI_Sewing
    from OCP.TopAbs import TopAbs_SHELL
    from OCP.TopoDS import TopoDS

    for seam in SEAMS:
        sewing = BRepBuilderAPI_Sewing(seam * gap)
        for face in (face for ring in rings for face in ring):
            for poles in pairwise(face.poles):
                sewing.Add(_ruled(face, poles))
        for end in (0, -1):
            sewing.Add(_end_face(rings, end))
        sewing.Perform()
        if not sewing.NbFreeEdges() and sewing.SewedShape().ShapeType() == TopAbs_SHELL:
            return TopoDS.Shell(sewing.SewedShape())
    raise SolverError("The channel's faces do not close, so it is not written as a solid.")


def _filled(kind: Any, values: list[Any]) -> Any:
    array = kind(1, len(values))
    for number, value in enumerate(values, 1):
        array.SetValue(number, value)
    return array


def _knots(knots: np.ndarray) -> tuple[Any, Any]:
    from OCP.collections import Array1_double, Array1_int

    values, counts = np.unique(knots, return_counts=True)
    return _filled(Array1_double, values.tolist()), _filled(Array1_int, counts.tolist())


def _ruled(face: Face, poles: tuple[np.ndarray, np.ndarray]) -> Any:
    from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace
    from OCP.collections import Array2_gp_Pnt
    from OCP.Geom import Geom_BSplineSurface
    from OCP.gp import gp_Pnt

    net = Array2_gp_Pnt(1, len(poles[0]), 1, 2)
    for j, i in np.ndindex(2, len(poles[0])):
        net.SetValue(i + 1, j + 1, gp_Pnt(*poles[j][i]))
    span = np.linalg.norm(poles[1] - poles[0], axis=1).max()
    (u, u_counts), (v, v_counts) = _knots(face.knots), _knots(np.array([0, 0, span, span]))
    surface = Geom_BSplineSurface(net, u, v, u_counts, v_counts, face.degree, 1)
    return BRepBuilderAPI_MakeFace(surface, 1e-7).Face()


def _end_face(rings: list[list[Face]], end: int) -> Any:
    """The exit or the inlet. Holes run the other way round, as the kernel wants them."""
    from OCP.BRepBuilderAPI import (
        BRepBuilderAPI_MakeEdge,
        BRepBuilderAPI_MakeFace,
        BRepBuilderAPI_MakeWire,
    )
    from OCP.collections import Array1_gp_Pnt
    from OCP.Geom import Geom_BSplineCurve
    from OCP.gp import gp_Dir, gp_Pln, gp_Pnt

    plane = gp_Pln(gp_Pnt(*rings[0][0].poles[end, 0]), gp_Dir(1, 0, 0))
    maker = None
    for ring in rings:
        wire = BRepBuilderAPI_MakeWire()
        for face in ring:
            poles = _filled(Array1_gp_Pnt, [gp_Pnt(*pole) for pole in face.poles[end]])
            curve = Geom_BSplineCurve(poles, *_knots(face.knots), face.degree)
            wire.Add(BRepBuilderAPI_MakeEdge(curve).Edge())
        if maker is None:
            maker = BRepBuilderAPI_MakeFace(plane, wire.Wire())
        else:
            maker.Add(wire.Wire())
    assert maker is not None
    return maker.Face()
