"""The cross-section of a die or of a product."""

import math
import os
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InputError, did_you_mean
from ..notebook import as_html
from ..picks import Pick, points_of
from ..textfiles import collector_paused, contents
from .drawn import METRES, Drawn
from .loops import nested, rings_of
from .named import NAMES, is_named, named_ring
from .regions.choice import Reading, reading_of

TABLES = (".csv", ".txt", ".tsv", ".dat", ".xy")
DRAWINGS = (".dxf", ".svg", *TABLES)


class UnreadDrawing(InputError):
    """A drawing that gives no section, or several. Its `reading` can be shown."""

    name: str
    reading: Reading


class Section:
    """An outline in (y, z), with any holes, in the unit and the position of its drawing.

    Parameters
    ----------
    outline
        Rows of (y, z), either way round. Straight lines join them, and the last to the first.
    holes
        Likewise, for each.
    unit
        Such as "mm" or "in", if it is known.
    name
        For reports.

    Attributes
    ----------
    rings
        The outline, anticlockwise, and then the holes, clockwise.
    notes
        What was left out of its drawing, or assumed.
    drawing
        The line work that it was read from, if any.

    Examples
    --------
    >>> wedge = Section([(0, 0), (4, 0), (0, 3)], unit="mm")
    >>> wedge.area, wedge.width, wedge.height
    (6.0, 4.0, 3.0)
    >>> Section.read("rectangle:2x1").area
    8.0
    """

    def __init__(
        self,
        outline: ArrayLike,
        holes: Sequence[ArrayLike] = (),
        unit: str | None = None,
        name: str = "section",
    ) -> None:
        self.rings = nested([_checked(ring) for ring in (outline, *holes)])
        self.unit = unit and checks.choice("unit", unit, METRES)
        self.name, self.notes = name, list[str]()
        self.polygon = shapely.Polygon(self.rings[0], self.rings[1:])
        self.drawing: Drawn | None = None

    @staticmethod
    def read(
        source: str | os.PathLike[str], layer: str | None = None, pick: Pick | None = None
    ) -> "Section":
        """A named shape, or the section in a DXF, SVG or CSV file.

        If several of a drawing's regions could be the section, the error lists a point in each.

        Parameters
        ----------
        source
            A name such as "square", or a path.
        layer
            The one layer or SVG group to read.
        pick
            A point (y, z) inside the section, in the drawing's unit; or several, to join regions.
        """
        name, picks = os.fspath(source), np.reshape(points_of(pick), (-1, 2))
        if isinstance(source, str) and is_named(name):
            if layer is not None:
                raise InputError(f"The {name} is no drawing, so it has no layer {layer!r}.")
            if len(picks):
                raise InputError(f"The {name} is no drawing, so it has no regions to pick from.")
            return Section(named_ring(name), name=name.strip().lower())
        try:
            with collector_paused():
                reading = reading_of(_drawn(Path(name), layer), picks)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        if reading.fault:
            unread = UnreadDrawing(f"{name}: {reading.fault}")
            unread.name, unread.reading = name, reading
            raise unread
        section = Section(reading.rings[0], reading.rings[1:], reading.drawn.unit, name)
        section.notes, section.drawing = reading.notes, reading.drawn
        return section

    def save(self, path: str | os.PathLike[str], dxf_version: str = "R2000") -> None:
        """Write it as .csv, .dxf or .svg, as `path` ends. `read` takes each back.

        The `dxf_version` may be "R12", for an old cutter. That cannot name its unit.
        """
        from .writing import as_csv, as_dxf, as_svg

        writers: dict[str, Callable[..., str]] = {".csv": as_csv, ".svg": as_svg}
        writers[".dxf"] = partial(as_dxf, version=dxf_version)
        ending = checks.choice("A section's ending", Path(path).suffix.lower(), sorted(writers))
        Path(path).write_text(writers[ending](self.rings, self.unit), "utf-8")

    def __repr__(self) -> str:
        size = f"{self.width:.5g} x {self.height:.5g} {self.unit or ''}".rstrip()
        return f"<Section {self.name}, {size}>"

    def _repr_html_(self) -> str:
        unit = self.unit or ""
        rows: dict[str, object] = {
            "size": f"{self.width:.5g} x {self.height:.5g} {unit}",
            "holes": self.holes,
        }
        rows["area"] = f"{self.area:.5g} {unit and unit + '^2'}"
        picture = re.sub(
            'width=".*?" height=".*?"', 'width="320"', self.polygon._repr_svg_(), count=1
        )
        return as_html(f"section {self.name}", rows, self.notes) + picture

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Section) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def _key(self) -> tuple[object, ...]:
        return self.unit, *(ring.tobytes() for ring in self.rings)

    @property
    def area(self) -> float:
        """The area, without the holes."""
        return float(self.polygon.area)

    @property
    def width(self) -> float:
        """The width of its bounding box, along y."""
        return float(np.ptp(self.rings[0][:, 0]))

    @property
    def height(self) -> float:
        """The height of its bounding box, along z."""
        return float(np.ptp(self.rings[0][:, 1]))

    @property
    def half_size(self) -> float:
        """H: half of the shorter side of its bounding box."""
        return min(self.width, self.height) / 2

    @property
    def holes(self) -> int:
        """The number of holes."""
        return len(self.rings) - 1

    @property
    def centroid(self) -> np.ndarray:
        """The centroid of its area, as (y, z)."""
        return np.array(self.polygon.centroid.coords[0])

    def transformed(
        self, scale: float = 1.0, degrees: float = 0.0, shift: ArrayLike = (0, 0)
    ) -> "Section":
        """A copy that is scaled and turned anticlockwise about (0, 0), and then shifted."""
        checks.number("scale", scale, positive=True)
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        shift = np.asarray(shift, dtype=float)
        return self.like([scale * ring @ [[cos, sin], [-sin, cos]] + shift for ring in self.rings])

    def scaled(self, factor: float) -> "Section":
        """A copy that is scaled about its centroid."""
        return self if factor == 1 else self.transformed(factor, shift=(1 - factor) * self.centroid)

    def in_unit(self, unit: str | None) -> "Section":
        """The same section in another `unit`. If either is not known, the numbers stay."""
        if not (unit and self.unit) or unit == self.unit:
            return self
        outline, *holes = (ring * METRES[self.unit] / METRES[unit] for ring in self.rings)
        converted = Section(outline, holes, unit, self.name)
        converted.notes = self.notes
        return converted

    def like(self, rings: Sequence[np.ndarray], name: str | None = None) -> "Section":
        """Another section in the same unit."""
        return Section(rings[0], rings[1:], self.unit, name or self.name)

    def rounded(self, radius: float) -> "Section":
        """A copy in which no corner, outer or inner, is sharper than `radius`."""
        checks.number("corner radius", radius, positive=True)
        polygon = self.polygon
        for step in (-radius, 2 * radius, -radius):
            polygon = polygon.buffer(step, quad_segs=90)
        whole = isinstance(polygon, shapely.Polygon) and not polygon.is_empty
        if not whole or len(polygon.interiors) != len(self.rings) - 1:
            raise InputError(
                f"A corner radius of {radius:g} is too large: a wall or a hole is thinner than "
                "twice that."
            )
        return self.like(rings_of(polygon.simplify(1e-5 * radius)))

    def distance(self, other: "Section") -> float:
        """The Hausdorff distance between its edge and that of the `other`."""
        return max(one.furthest_from(two)[0] for one, two in ((self, other), (other, self)))

    def furthest_from(self, other: "Section") -> tuple[float, np.ndarray]:
        """The directed Hausdorff distance from its edge to that of the `other`, and where it is."""
        edge = self.polygon.boundary
        points = shapely.get_coordinates(edge.segmentize(edge.length / 4000))
        pieces = [np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in other.rings]
        tree = shapely.STRtree(shapely.linestrings(np.concatenate(pieces)))
        found = tree.query_nearest(shapely.points(points), return_distance=True, all_matches=False)
        return float(found[1].max()), points[found[1].argmax()]

    def record(self) -> dict[str, Any]:
        """The constructor's arguments, in a form that JSON can hold."""
        outline, *holes = (ring.tolist() for ring in self.rings)
        return {"outline": outline, "holes": holes, "unit": self.unit, "name": self.name}


def _checked(ring: ArrayLike) -> np.ndarray:
    try:
        points = np.array(ring, dtype=float)
    except (TypeError, ValueError):
        points = np.zeros(0)
    if points.shape[1:] != (2,) or not len(points) or not np.isfinite(points).all():
        raise InputError("An outline must be rows of two finite numbers, y and z.")
    return points


def _drawn(path: Path, layer: str | None) -> Drawn:
    ending = path.suffix.lower()
    if ending not in DRAWINGS:
        hint = "" if ending else did_you_mean(path.name, NAMES)
        raise InputError(
            f"A section is one of {', '.join(NAMES)}, or a .dxf, .svg or .csv file.{hint}"
        )
    data = contents(path, "drawing", checks.MAX_DRAWING_BYTES)
    # Each library is slow to import.
    if ending == ".dxf":
        from .dxf import read_dxf

        return read_dxf(data, layer)
    if ending == ".svg":
        from .svg import read_svg

        return read_svg(data, layer)
    if layer is not None:
        raise InputError(f"A table of points has no layer {layer!r}.")
    from .points import read_points

    return read_points(data)
