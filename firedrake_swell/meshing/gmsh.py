"""Reading a die from a Gmsh file, in any unit, position and direction."""

import codecs
import contextlib
import io
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from .. import checks
from ..die import BOUNDARIES
from ..errors import InputError
from .drawing import Drawing, to_die
from .quads import QuadMesh

# Physical names that need no explaining, after lower-casing and dropping all but the letters.
ALIASES = {
    "inlet": ("inlet", "inflow", "in", "entry", "entrance"),
    "wall": ("wall", "walls", "die", "diewall", "noslip"),
    "surface": ("surface", "freesurface", "free", "interface"),
    "outlet": ("outlet", "outflow", "out"),
    "axis": ("axis", "symmetry", "sym", "centreline", "centerline", "symmetryaxis"),
}


def read_die(path: str, boundaries: Mapping[str, Any] | None = None) -> tuple[QuadMesh, float]:
    """The mesh in units of the exit's half-width, and that half-width in the file's unit.

    `boundaries` gives a role's physical groups, by name or number. A role that it leaves out is
    found by its own name or, in a file without names, by its number in `BOUNDARIES`.
    """
    try:
        mesh = _parse(_contents(Path(path)))
        _check_elements(mesh)
        cells = np.concatenate([block.data for block in mesh.cells if block.type == "quad"])
        checks.size(len(cells))
        edges = _labelled_edges(mesh, _roles(mesh, dict(boundaries or {})))
        return to_die(Drawing(mesh.points, cells, *edges))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _contents(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError("There is no such file. A mesh is graded, paper, or a Gmsh .msh file.")
        if path.stat().st_size > checks.MAX_MESH_BYTES:
            raise InputError(f"The file is larger than the limit, {checks.MAX_MESH_BYTES:,} bytes.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.") from None
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8).lstrip()
    header = re.search(rb"\$MeshFormat\s+(\S+)\s+([01])\s", data[:10_000])
    if header is None:
        raise InputError("This is not a Gmsh mesh. Make one with: gmsh -2 FILE.geo")
    if header[1] not in (b"2.2", b"4.1"):
        version = header[1].decode(errors="replace")
        raise InputError(f"Format {version} is not read. Set Mesh.MshFileVersion = 4.1 in Gmsh.")
    if header[2] == b"0":
        data = b"\n".join(line.strip() for line in data.splitlines() if line.strip()) + b"\n"
    for section in ("Nodes", "Elements"):
        if f"$End{section}".encode() not in data:
            raise InputError(f"The file is cut short: it has no $End{section}. Export it again.")
    return data


def _parse(data: bytes) -> meshio.Mesh:
    # meshio needs a real file, and prints its doubts instead of raising them.
    with tempfile.TemporaryFile() as file, contextlib.redirect_stderr(io.StringIO()):
        file.write(data)
        file.seek(0)
        try:
            return meshio.gmsh.main.read_buffer(file)
        except Exception as error:  # it has no one exception for a damaged file
            if "gmsh:physical" in str(error):
                raise InputError(
                    "Some elements are in no physical group. Set Mesh.SaveAll = 0 in Gmsh."
                ) from None
            raise InputError(f"The file is damaged ({error!r:.80}). Export it again.") from None


def _check_elements(mesh: meshio.Mesh) -> None:
    kinds = {block.type for block in mesh.cells} - {"vertex", "line", "quad"}
    if any(kind.startswith("triangle") for kind in kinds):
        raise InputError(
            "The mesh has triangles. For quadrilaterals alone, set Mesh.RecombineAll = 1 and "
            "Mesh.SubdivisionAlgorithm = 1 in Gmsh."
        )
    if any(not kind.startswith(("quad", "line")) for kind in kinds):
        raise InputError("The mesh is three-dimensional. Mesh the half section with gmsh -2.")
    if kinds:
        raise InputError(
            "The mesh is of second or higher order. Set Mesh.ElementOrder = 1 in Gmsh; curved "
            "walls are restored from their vertices."
        )
    if not any(block.type == "quad" for block in mesh.cells):
        raise InputError("The mesh has no cells. Put the liquid in a Physical Surface in Gmsh.")


def _roles(mesh: meshio.Mesh, given: dict[str, Any]) -> dict[int, int]:
    """Our label for each physical number that has a role."""
    names = {name: int(tag) for name, (tag, dimension) in mesh.field_data.items() if dimension == 1}
    tags = {int(tag) for _, physical, _ in _lines(mesh) for tag in np.unique(physical)} - {0}
    listed = ", ".join([*names, *map(str, sorted(tags - set(names.values())))]) or "none"
    for role in given:
        checks.choice("A boundary's role", role, BOUNDARIES)
    roles: dict[int, int] = {}
    for role, label in BOUNDARIES.items():
        groups = given.get(role)
        if groups is None:
            groups = [n for n in names if re.sub("[^a-z]", "", n.lower()) in ALIASES[role]]
            groups = groups or ([] if label in names.values() else [label])
        groups = list(groups) if isinstance(groups, list | tuple) else [groups]
        found = [names.get(str(g), int(g) if str(g).isdecimal() else 0) for g in groups]
        if not found or not tags.issuperset(found):
            sought = f" {groups}" if role in given else ""
            raise InputError(
                f"There is no physical curve{sought} for the {role}; the file has: {listed}. Name "
                f'one "{role}" in Gmsh, or say which it is, as in --boundaries {role}=NAME.'
            )
        for tag in found:
            if roles.setdefault(tag, label) != label:
                raise InputError(f"Physical curve {tag} is given two roles.")
    return roles


def _lines(mesh: meshio.Mesh) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Each block of edges, with its physical and its geometrical tags."""
    tags = [mesh.cell_data.get(f"gmsh:{kind}") for kind in ("physical", "geometrical")]
    lines = []
    for index, block in enumerate(mesh.cells):
        if block.type == "line":
            physical, curve = (np.zeros(len(block), int) if t is None else t[index] for t in tags)
            lines.append((block.data, physical, curve))
    return lines


def _labelled_edges(mesh: meshio.Mesh, roles: dict[int, int]) -> list[np.ndarray]:
    """The edges that have a role, their labels, and the drawn curves that they lie on."""
    edges, physical, curves = map(np.concatenate, zip(*_lines(mesh), strict=True))
    labels = np.array([roles.get(tag, 0) for tag in physical.tolist()])
    return [column[labels > 0] for column in (edges, labels, curves)]
