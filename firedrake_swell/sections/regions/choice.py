"""Which of a drawing's regions is the section. Where that is in doubt, the user is asked."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import shapely

from ... import checks
from ...errors import InputError, place
from ..drawn import SNAP, Drawn, extent
from ..loops import nested, rings_of
from ..overlaps import line_strings
from .faces import Face, View
from .frames import Evidence, Verdict, is_rectangle, sides_of
from .gaps import SPECK_AREA, Gap, is_surrounded, nearest_ends, open_outlines, spoiling
from .sheet import Sheet

MOST_LISTED = 12
# Letters and symbols have little area, and are below this share of the largest region's breadth.
SPECK_SIZE = 0.25
# A line's width over the section's shorter side, from which it is named, and refused.
WIDE, TOO_WIDE = 0.05, 0.19


@dataclass
class Reading:
    """What was made of a drawing: the section's `rings`, or else the `fault` that leaves none.

    `candidates` are the regions to choose from, each with a point in it. `marks` locate the fault.
    """

    drawn: Drawn
    rings: list[np.ndarray] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    fault: str = ""
    candidates: list[tuple[shapely.Polygon, tuple[float, float]]] = field(default_factory=list)
    marks: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))

    @property
    def is_worth_showing(self) -> bool:
        """Whether its fault is one that a picture explains."""
        return bool(self.candidates or len(self.marks))


def reading_of(drawn: Drawn, picks: np.ndarray) -> Reading:
    """Find the section in a drawing. With `picks`, it is the regions that contain those (y, z)."""
    reading = Reading(drawn, notes=list(drawn.notes))
    try:
        if drawn.is_one_shape and not len(picks) and _is_whole(reading):
            return reading
        if not any(np.ptp(edge, axis=0).any() for edge in drawn.edges):
            raise InputError("It has no outline: no lines, arcs or curves were found.")
        _Choice(reading, Sheet(drawn.edges)).make(picks)
    except InputError as error:
        reading.fault, reading.rings = str(error), []
    except (ArithmeticError, shapely.errors.GEOSException) as error:
        reading.fault, reading.rings = f"Its regions are too degenerate to be found: {error}.", []
    return reading


def _is_whole(reading: Reading) -> bool:
    """Whether its closed lines are one outline and its holes, as they stand."""
    edges = reading.drawn.edges
    if (
        reading.drawn.filled
        or reading.drawn.wide_lines
        or any((e[0] != e[-1]).any() for e in edges)
    ):
        return False
    try:
        reading.rings = nested([edge[:-1] for edge in edges])
    except InputError as error:
        if len(edges) > checks.MAX_HOLES + 1:
            raise
        reading.fault = str(error)
    return bool(reading.rings)


class _Choice:
    def __init__(self, reading: Reading, sheet: Sheet) -> None:
        self._reading, self._sheet, self._note = reading, sheet, reading.notes.append
        self._cause, reading.fault = reading.fault, ""
        marks = sheet.edges(sheet.dimensions | sheet.loose)
        self._evidence = Evidence(reading.drawn, sheet.edges(sheet.hatching), marks)
        self._gaps = open_outlines(sheet.network, sheet.loose)

    def make(self, picks: np.ndarray) -> None:
        sheet = self._sheet
        if not sheet.regions.faces:
            raise self._nothing_closed()
        section = self._picked(picks) if len(picks) else self._only_candidate()
        if gap := spoiling(self._gaps, section, picks):
            raise self._open(gap)
        loose = sheet.edges(sheet.loose)
        if not (len(picks) or section.interiors) and is_surrounded(section, loose):
            raise self._open(Gap(nearest_ends(loose), section, 1, picks))
        self._check_widths(section)
        self._reading.rings = nested(rings_of(section))
        self._name_what_was_left_out(section)

    def _only_candidate(self) -> shapely.Polygon:
        regions, across = self._sheet.undivided()
        faces = self._without_specks(self._candidates(regions.outermost))
        if not faces:
            raise self._nothing_closed()
        if len(faces) > 1:
            raise self._several(faces)
        (face,) = faces
        lines = line_strings(self._sheet.edges(across))
        for line in lines[
            shapely.intersects(shapely.Polygon(face.polygon.exterior), shapely.centroid(lines))
        ][:1]:
            self._note(
                f"Lines that run across the section, as at {place(line.centroid.coords[0])}, were "
                "left out. --pick takes the region on one side of them."
            )
        view = next(view for view in regions.views if face in view.faces)
        if face.views and self._evidence.verdict(view) == Verdict.LIKELY_SECTION:
            self._note(
                "The outer rectangle was taken for the section's outline. If it is a frame or a "
                f"background, give --pick {_as_flag(_point_in(face.views[0].faces[0].polygon))}."
            )
        return self._with_holes(face)

    def _candidates(self, outermost: list[View]) -> list[Face]:
        """The regions that may be the section, including those inside a hole or a frame."""
        found, waiting = [], list(outermost)
        while waiting:
            view = waiting.pop()
            verdict = self._evidence.verdict(view)
            if verdict == Verdict.FRAME:
                self._note("A rectangle around the drawing was taken for its frame.")
                waiting += view.faces[0].views
                continue
            found += view.faces
            holes = view.inner
            waiting += holes if verdict == Verdict.EITHER else [v for h in holes for v in h.inner]
        return sorted(found, key=lambda face: -face.polygon.area)

    def _without_specks(self, faces: list[Face]) -> list[Face]:
        if len(faces) < 2:
            return faces
        largest = faces[0].polygon
        shell, small = shapely.Polygon(largest.exterior), SPECK_SIZE * sides_of(largest)[0]
        may_be_frame = is_rectangle(shell.convex_hull) and shell.area > 0.7 * shell.convex_hull.area
        specks = {
            face
            for face in faces
            if face.polygon.area < SPECK_AREA * largest.area and extent(face.polygon) < small
            if not (may_be_frame and shell.contains(face.polygon))
        }
        if specks:
            at = place(next(f for f in faces if f in specks).polygon.centroid.coords[0])
            count = f"{len(specks)} small closed shape{'s' * (len(specks) > 1)}"
            self._note(f"Left out of the section: {count}, as at {at}.")
        return [face for face in faces if face not in specks]

    def _with_holes(self, face: Face) -> shapely.Polygon:
        for view in (view for view in face.views if len(view.faces) > 1):
            at = place(view.silhouette.centroid.coords[0])
            self._note(f"The lines within the hole at {at} were left out. --pick can add a web.")
        return face.polygon

    def _picked(self, picks: np.ndarray) -> shapely.Polygon:
        regions = self._sheet.regions
        faces = list(dict.fromkeys(self._face_at(pick) for pick in picks))
        section = shapely.union_all([face.polygon for face in faces])
        if section.geom_type != "Polygon":
            raise InputError(
                "The regions that were picked share no edge, so they are no one section."
            )
        others = [
            f for v in regions.views if set(v.faces) & set(faces) for f in v.faces if f not in faces
        ]
        for other in (f for f in others if (f.polygon & section).length > 0):
            self._note(
                "The region that was picked adjoins another. If that is part of the section, add "
                f"--pick {_as_flag(_point_in(other.polygon))}."
            )
            break
        around = (v for v in regions.views for inner in v.inner if set(inner.faces) >= set(faces))
        outer = next(around, None)
        if outer in regions.outermost and self._evidence.verdict(outer) == Verdict.SECTION:
            self._note("The region that was picked lies within another, and may be a hole in that.")
        return self._with_holes(faces[0]) if len(faces) == 1 else section

    def _face_at(self, pick: np.ndarray) -> Face:
        point, regions = shapely.Point(pick), self._sheet.regions
        around = (face for face in regions.faces if face.polygon.contains(point))
        face = min(around, key=lambda face: face.polygon.area, default=None)
        for gap in (gap for gap in self._gaps if gap.area.contains(point)):
            if face is None or gap.area.area < face.polygon.area:
                raise self._open(gap)
        if face is None:
            self._reading.marks = pick[None]
            offer = self._offer(self._candidates(regions.outermost))
            raise InputError(f"--pick {_as_flag(pick)} is inside no closed region. {offer}")
        return face

    def _several(self, faces: list[Face]) -> InputError:
        return InputError(
            f"{self._why_several(faces)} So {len(faces)} regions could be the section. "
            + self._offer(faces)
        )

    def _why_several(self, faces: list[Face]) -> str:
        if self._cause:
            return self._cause
        first, second = (face.polygon for face in faces[:2])
        if not first.exterior.intersects(second.exterior):
            if first.intersects(second):
                return "One outline lies in another, and may be a hole or stand in a frame."
            return "It has more than one piece."
        chains = self._sheet.network.chains(self._sheet.outlines)
        for line, start, end in chains:
            if start != end and first.intersects(shapely.Point(line[0])):
                return f"The outline branches at {place(line[0])}: three lines meet there."
        rings = (line for line, start, end in chains if start == end and len(line) > 3)
        try:
            nested([ring[:-1] for ring in rings if first.intersects(shapely.LineString(ring))])
        except InputError as error:
            if "cross" in str(error):
                return str(error)
        return f"Lines divide it at {place(shapely.get_coordinates(first & second)[0])}."

    def _offer(self, faces: list[Face]) -> str:
        shown = [(face.polygon, _point_in(face.polygon)) for face in faces[: 5 * MOST_LISTED]]
        self._reading.candidates = shown
        lines = list(_described(shown[:MOST_LISTED], self._reading.drawn.unit))
        lines += ["  ..."] * (len(faces) > MOST_LISTED)
        return "\n".join(["Choose by a point inside, or by several to join regions:", *lines])

    def _nothing_closed(self) -> InputError:
        if self._cause:
            return InputError(self._cause)
        if self._sheet.regions.faces and not self._gaps:
            return InputError("It has a sheet's frame, but no closed outline within that.")
        if self._gaps:
            return self._open(self._gaps[0])
        if loose := [line for line, _, _ in self._sheet.network.chains(self._sheet.loose)]:
            return self._open(Gap(nearest_ends(loose), shapely.Polygon(), 1, np.zeros(0)))
        return InputError("It has no outline that encloses an area.")

    def _open(self, gap: Gap) -> InputError:
        self._reading.marks = gap.ends
        return InputError(gap.message)

    def _check_widths(self, section: shapely.Polygon) -> None:
        """Refuse a tube that is drawn as one wide line, which would pass for a rod."""
        side, rim = sides_of(section)[0], section.boundary
        wide = [
            (line, width) for line, width in self._reading.drawn.wide_lines if width > WIDE * side
        ]
        shapely.prepare(rim)
        middles = shapely.line_interpolate_point(
            line_strings([line for line, _ in wide]), 0.5, normalized=True
        )
        on_rim = shapely.dwithin(rim, middles, SNAP * side)
        width = max((own for (_, own), on in zip(wide, on_rim, strict=True) if on), default=0)
        if width > TOO_WIDE * side:
            raise InputError(
                f"Its outline is a line {width:.3g} wide, which may be meant as a wall. Wide "
                "strokes are not supported: draw both sides of the wall, or a thin line."
            )
        if width:
            self._note(f"Its outline is a line {width:.3g} wide, and the middle of that was read.")

    def _name_what_was_left_out(self, section: shapely.Polygon) -> None:
        sheet, rim, size = self._sheet, section.boundary, extent(section)
        if strays := sheet.network.chains(sheet.loose | sheet.dimensions):
            count = f"{len(strays)} loose line{'s' * (len(strays) > 1)}"
            self._note(f"Left out of the section: {count}, as at {place(strays[0][0][0])}.")
        for letter in (own for own in sheet.regions.letters if section.contains(own.silhouette)):
            at = place(letter.silhouette.centroid.coords[0])
            self._note(f"Small shapes at {at} were taken for lettering, and not for holes.")
            break
        for ring in (r for r in sheet.trimmed if rim.dwithin(shapely.Point(r[0]), SNAP * size)):
            self._note(f"The outline through {place(ring[0])} was closed where its lines cross.")
            break
        moves = sheet.network.moves[sheet.network.moves[:, 2] > 5 * SNAP * size]
        for *at, width in moves[shapely.dwithin(rim, shapely.points(moves[:, :2]), moves[:, 2])][
            :1
        ]:
            self._note(f"A gap of {width:.2g} in the outline, at {place(at)}, was closed.")
        self._reading.notes[:] = dict.fromkeys(self._reading.notes)


def _point_in(region: shapely.Polygon) -> tuple[float, float]:
    """A point well inside a region, with few digits, to suggest for `--pick`."""
    plain = region.simplify(1e-3 * region.area / region.length)
    ray = shapely.maximum_inscribed_circle(plain, 0.2 * region.area / region.length)
    digits = math.ceil(-math.log10(ray.length or 1e-9))
    y, z = (round(value, digits) + 0.0 for value in ray.coords[0])
    return y, z


def _as_flag(point: tuple[float, float] | np.ndarray) -> str:
    return f"{point[0]:.10g},{point[1]:.10g}"


def _described(
    shown: list[tuple[shapely.Polygon, tuple[float, float]]], unit: str | None
) -> Iterator[str]:
    for number, (region, point) in enumerate(shown, 1):
        left, bottom, right, top = region.bounds
        size = f"{right - left:.4g} x {top - bottom:.4g} {unit or ''}".rstrip()
        holes = f"{len(region.interiors)} hole{'s' * (len(region.interiors) != 1)}"
        yield f"  {number:>2}  --pick {_as_flag(point):<16} {size}, {holes}"
