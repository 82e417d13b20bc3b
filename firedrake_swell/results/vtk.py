"""High-order VTK files of the deformed mesh, for ParaView."""

import os
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np

from ..errors import InputError
from ..parallel import on_root
from .files import replacing
from .solution import Solution


class VTKSeries:
    """A .pvd file, with one .vtu beside it in a folder of the same name for each state written.

    With `append`, the states before the next one written are kept, as after a restart.
    """

    def __init__(
        self, path: str | os.PathLike[str], *, append: bool = False, overwrite: bool = False
    ) -> None:
        self.path = Path(path)
        if self.path.suffix != ".pvd":
            raise InputError(f"A VTK series needs a name that ends in .pvd, not {self.path}.")
        self._append, self._overwrite = append, overwrite
        self._entries: list[tuple[float, str]] | None = None

    def write(self, solution: Solution) -> None:
        """Call this on all ranks."""
        on_root(solution.nodes.comm, lambda: self._write(solution))

    def _write(self, solution: Solution) -> None:
        if self._entries is None:
            self._entries = self._existing()
        name = f"{self.path.stem}/{self.path.stem}_{solution.step:07d}.vtu"
        (self.path.parent / name).parent.mkdir(parents=True, exist_ok=True)
        with replacing(self.path.parent / name) as path:
            meshio.write(path, _lagrange_cells(solution), file_format="vtu")
        self._entries = [entry for entry in self._entries if entry[0] < solution.time]
        self._entries.append((solution.time, name))
        root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
        collection = ElementTree.SubElement(root, "Collection")
        for time, file in self._entries:
            ElementTree.SubElement(collection, "DataSet", timestep=repr(float(time)), file=file)
        ElementTree.indent(root)
        with replacing(self.path) as path:
            ElementTree.ElementTree(root).write(path, xml_declaration=True)

    def _existing(self) -> list[tuple[float, str]]:
        if not self.path.exists() or (self._overwrite and not self._append):
            return []
        if not self._append:
            raise InputError(f"{self.path} exists. Choose another name, or ask to overwrite it.")
        return series_entries(self.path)


def series_entries(path: Path) -> list[tuple[float, str]]:
    """The times and files that a .pvd lists."""
    try:
        entries = ElementTree.parse(path).iter("DataSet")
        return [(float(entry.attrib["timestep"]), entry.attrib["file"]) for entry in entries]
    except (ElementTree.ParseError, KeyError, ValueError):
        raise InputError(f"{path} is damaged. Remove it to start a new series.") from None


def _lagrange_cells(solution: Solution) -> meshio.Mesh:
    """Each cell has points of its own, since the pressure jumps between cells."""
    count = solution.nodes.degree + 1
    cells = solution.cells.resampled(count)  # VTK spaces its nodes evenly
    index, inner = np.arange(count**2).reshape(count, count), slice(1, -1)
    corners = index[[0, -1, -1, 0], [0, 0, -1, -1]]
    edges = [index[inner, 0], index[-1, inner], index[inner, -1], index[0, inner]]
    order = np.concatenate([corners, *edges, index[inner, inner].T.ravel()])
    connectivity = order + count**2 * np.arange(len(cells.points))[:, None]

    data = {name: values.ravel() for name, values in cells.fields.items()}
    flat = np.zeros_like(data["p"])
    named = {"velocity": np.column_stack([data.pop("u"), data.pop("v"), flat])}
    named["pressure"] = data.pop("p")
    points = np.column_stack([cells.points.reshape(-1, 2), flat])
    return meshio.Mesh(points, [("VTK_LAGRANGE_QUADRILATERAL", connectivity)], named | data)
