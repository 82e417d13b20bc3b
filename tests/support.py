"""What several test files share."""

import csv
import json
import re
import shutil
import subprocess
import sys
import warnings
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import firedrake as fd
import numpy as np
import pytest
from firedrake.petsc import PETSc
from hypothesis import strategies as st

from firedrake_swell import Die, ExtrudateSwell, SwellWarning
from firedrake_swell.cli.main import main

ROOT = Path(__file__).parents[1]
LEFT, RIGHT, BOTTOM, TOP = 1, 2, 3, 4
# Each degree costs half a minute of compiling, so the tests on the paper's mesh share one.
PAPER = {"mesh": "paper", "degree": 8}
PAPER_FLAGS = ["--method", "transient", "--mesh", "paper", "--degree", "8"]

on_one_and_two_ranks = pytest.mark.parallel([1, 2])
# Firedrake's kernels switch the processor's subnormal numbers off as they load.
floats = partial(st.floats, allow_subnormal=False)


def converged(geometry, reynolds=0, slip=0, capillary=np.inf, gravity=0):
    """The problem of a row of converged.csv, its swell and its exit correction."""
    flow = {"reynolds": reynolds, "capillary": capillary, "gravity": gravity}
    with (ROOT / "tests/data/converged.csv").open() as file:
        (row,) = (
            row
            for row in csv.DictReader(file)
            if row["geometry"] == geometry
            and all(float(row[name]) == value for name, value in (flow | {"slip": slip}).items())
        )
    jet = ExtrudateSwell(Die(geometry, slip=slip), outflow=row["outflow"], **flow)
    return jet, float(row["swell_ratio"]), float(row["exit_correction"] or "nan")


def rectangle(xs, ys):
    return fd.TensorRectangleMesh(np.array(xs, float), np.array(ys, float), quadrilateral=True)


def warped(mesh, degree, mapping):
    """`mesh` with coordinates of `degree`, moved by mapping(x, y)."""
    moved = fd.as_vector(mapping(*fd.SpatialCoordinate(mesh)))
    return fd.Mesh(fd.Function(fd.VectorFunctionSpace(mesh, "Q", degree)).interpolate(moved))


def nodal(solution):
    """Every node's x and y, and the fields there."""
    cells = solution.cells
    fields = {name: values.ravel() for name, values in cells.fields.items()}
    return *cells.points.reshape(-1, 2).T, fields


def last(states):
    *_, state = states
    return state


@contextmanager
def command_line(**options):
    database = PETSc.Options()
    for name, value in options.items():
        database[name] = value
    try:
        yield
    finally:
        for name in options:
            del database[name]


@contextmanager
def warns_on_rank_0(match):
    """A `SwellWarning` is given once."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SwellWarning)
        yield
    found = [warning for warning in caught if re.search(match, str(warning.message))]
    assert len(found) == (fd.COMM_WORLD.rank == 0)


def call(capsys, *words):
    """Run the command in this process: its status, its lines of JSON, and its standard error."""
    status = main([str(word) for word in words])
    out, err = capsys.readouterr()
    return status, [json.loads(line) for line in out.splitlines() if line.startswith("{")], err


def launch(*words, ranks=1, **options):
    """Start the command as a process of its own."""
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, "-m", "firedrake_swell", *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **pipes, **options)


def run(*words, **options):
    process = launch(*words, **options)
    out, err = process.communicate(timeout=600)
    return process.returncode, out, err


def box(xs, ys, zs):
    """Hexahedra between the given planes. Its labels are 1 and 2 across x, then y, then z."""
    counts = [len(planes) - 1 for planes in (xs, ys, zs)]
    mesh = fd.BoxMesh(*counts, *counts, hexahedral=True)
    for column, planes in zip(mesh.coordinates.dat.data.T, (xs, ys, zs), strict=True):
        column[:] = np.array(planes, float)[np.rint(column).astype(int)]
    return mesh


def read_vtu(path):
    """By VTK's own reader."""
    import vtk

    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def copy_of_checkout(folder):
    shutil.copytree(
        ROOT, folder, ignore=shutil.ignore_patterns(".*", "build", "docs", "*.egg-info")
    )
    return folder


def read_step(path):
    """The volume of a STEP file, which must hold one valid solid."""
    from OCP.BRepCheck import BRepCheck_Analyzer
    from OCP.BRepGProp import BRepGProp
    from OCP.GProp import GProp_GProps
    from OCP.STEPControl import STEPControl_Reader
    from OCP.TopAbs import TopAbs_SOLID

    reader, properties = STEPControl_Reader(), GProp_GProps()
    reader.ReadFile(str(path))
    reader.TransferRoots()
    shape = reader.OneShape()
    assert shape.ShapeType() == TopAbs_SOLID and BRepCheck_Analyzer(shape).IsValid()
    BRepGProp.VolumeProperties_s(shape, properties, 1e-5)
    return properties.Mass()


def read_stl(path):
    """The volume of an STL file, which must be closed, by VTK."""
    import vtk

    reader, edges, mass = vtk.vtkSTLReader(), vtk.vtkFeatureEdges(), vtk.vtkMassProperties()
    reader.SetFileName(str(path))
    edges.FeatureEdgesOff()
    for own in (edges, mass):
        own.SetInputConnection(reader.GetOutputPort())
        own.Update()
    assert edges.GetOutput().GetNumberOfCells() == 0
    return mass.GetVolume()
