"""High-order VTK files of the deformed mesh, for ParaView."""

import os
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np

from ...errors import InputError
from ...meshing.cells import Cells
from ...parallel import on_root
from ..safe_writing import from_json, replacing, to_json
from ..solution import Solution
from ..units import Units

Part = tuple[int | slice, ...]


class VTKSeries:
    """A .pvd file, with one .vtu beside it in a folder of the same name for each state written.

    A solution that has `units` is written in them, and each file's field data gives the scales. A
    series keeps the units that it began with.

    Parameters
    ----------
    path
        It must end in .pvd.
    append
        Whether to keep the states before the next one written, as after a restart.
    overwrite
        Whether to replace a series that is there.

    Examples
    --------
    >>> from firedrake_swell import ExtrudateSwell
    >>> VTKSeries("jet.pvd").write(ExtrudateSwell().solve())
    >>> series_entries(Path("jet.pvd"))
    [(0.0, 'jet/jet_0000000.vtu')]
    """

    def __init__(
        self, path: str | os.PathLike[str], *, append: bool = False, overwrite: bool = False
    ) -> None:
        self.path = Path(path)
        if self.path.suffix != ".pvd":
            raise InputError(f"A VTK series needs a name that ends in .pvd, not {self.path}.")
        self._append, self._overwrite = append, overwrite
        self._entries: list[tuple[float, str]] | None = None
        self._units: Units | None = None

    def write(self, solution: Solution) -> None:
        """Add `solution` to the series. Call this on all ranks."""
        whole = solution.gathered(everywhere=False)
        on_root(solution.nodes.comm, lambda: self._write(whole))

    def _write(self, solution: Solution) -> None:
        if self._entries is None:
            self._entries = self._existing()
            self._units = _stored_units(self.path) if self._entries else solution.units
        units = self._units
        name = f"{self.path.stem}/{self.path.stem}_{solution.step:07d}.vtu"
        (self.path.parent / name).parent.mkdir(parents=True, exist_ok=True)
        with replacing(self.path.parent / name) as path:
            cells = units.cells(solution.cells) if units else solution.cells
            meshio.write(path, _lagrange_cells(cells), file_format="vtu")
            if units:
                _add_field_data(path, units.scales())
        now = solution.time * (units.time.size if units else 1)
        self._entries = [*(entry for entry in self._entries if entry[0] < now), (now, name)]
        root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
        if units:
            root.set("units", to_json(units.record()))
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


def _stored_units(path: Path) -> Units | None:
    text = ElementTree.parse(path).getroot().get("units")
    try:
        return Units.from_record(from_json(text)) if text else None
    except (ValueError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged. Remove it to start a new series.") from None


def _add_field_data(path: Path, numbers: dict[str, float]) -> None:
    """meshio reads field data, but does not write it."""
    data = ElementTree.Element("FieldData")
    for name, value in numbers.items():
        kind = {"type": "Float64", "NumberOfTuples": "1", "format": "ascii"}
        ElementTree.SubElement(data, "DataArray", kind, Name=name).text = repr(float(value))
    grid = b"<UnstructuredGrid>"
    path.write_bytes(path.read_bytes().replace(grid, grid + ElementTree.tostring(data), 1))


def _lagrange_cells(cells: Cells) -> meshio.Mesh:
    """VTK Lagrange cells, each with its own points, since the pressure jumps between cells."""
    count, dimension = cells.points.shape[1], cells.dimension
    cells = cells.resampled(count)  # VTK spaces its nodes evenly
    order = _vtk_order(np.arange(count**dimension).reshape([count] * dimension))
    connectivity = order + len(order) * np.arange(len(cells.points))[:, None]

    def in_space(columns: list[np.ndarray]) -> np.ndarray:
        return np.column_stack([*columns, *[np.zeros_like(columns[0])] * (3 - dimension)])

    data = {name: values.ravel() for name, values in cells.fields.items()}
    named = {"velocity": in_space([data.pop(name) for name in "uvw"[:dimension]])}
    named["pressure"] = data.pop("p")
    points = in_space(list(cells.points.reshape(-1, dimension).T))
    kind = "VTK_LAGRANGE_QUADRILATERAL" if dimension == 2 else "VTK_LAGRANGE_HEXAHEDRON"
    return meshio.Mesh(points, [(kind, connectivity)], named | data)


def _vtk_order(index: np.ndarray) -> np.ndarray:
    """Corners, edges, faces and then the inside, each with i running fastest."""
    inner = slice(1, -1)
    corners: list[Part] = [(0, 0), (-1, 0), (-1, -1), (0, -1)]
    edges: list[Part] = [(inner, 0), (-1, inner), (inner, -1), (0, inner)]
    parts = [*corners, *edges, (inner, inner)]
    if index.ndim == 3:
        parts = [(*part, k) for group in (corners, edges) for k in (0, -1) for part in group]
        # In files of the version that meshio writes, the last two upright edges are swapped.
        parts += [(*corners[n], inner) for n in (0, 1, 3, 2)]
        parts += [(*[inner] * a, end, *[inner] * (2 - a)) for a in range(3) for end in (0, -1)]
        parts.append((inner,) * 3)
    return np.concatenate([np.ravel(index[part], order="F") for part in parts])
