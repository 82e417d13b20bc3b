"""Seeded sections, as three programs write them under transforms, in blocks and among clutter.

Each writer gives the file's path, and the section that a person would see in it.
"""

import math
from typing import NamedTuple

import ezdxf
import numpy as np
import shapely
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Polygon
from matplotlib.path import Path as Outline
from matplotlib.transforms import Affine2D
from reportlab.graphics import renderSVG, shapes
from reportlab.lib import colors
from shapely import affinity

from firedrake_swell import InputError, Section


class Ring(NamedTuple):
    """A polygon's corners, or a circle's centre and radius."""

    points: np.ndarray
    radius: float = 0.0

    @property
    def polygon(self):
        if self.radius:
            return shapely.Point(self.points).buffer(self.radius, quad_segs=90)
        return shapely.Polygon(self.points)


def random_rings(rng):
    """An outline of about 30 across, and up to four holes."""
    kind = rng.choice(["star", "boxes", "rectangle", "circle", "hollow"])
    if kind == "star":
        count = rng.integers(4, 12)
        angles = (np.arange(count) + rng.uniform(0, 0.6, count)) * math.tau / count
        outline = Ring(rng.uniform(8, 18, (count, 1)) * np.c_[np.cos(angles), np.sin(angles)])
    elif kind == "circle":
        outline = Ring(np.zeros(2), rng.uniform(8, 15))
    else:
        reaches = rng.integers(3, 18, (1 if kind == "rectangle" else 3, 4)) * [-1, -1, 1, 1]
        whole = shapely.union_all(shapely.box(*reaches.T)).simplify(0)
        outline = Ring(np.array(whole.exterior.coords)[:-1])
    if kind == "hollow":
        bore = outline.polygon.buffer(-1.5, join_style="mitre").simplify(0)
        return [outline, Ring(np.array(bore.exterior.coords)[:-1])]
    rings, room = [outline], outline.polygon.buffer(-1)
    for _ in range(rng.integers(0, 5)):
        centre, size, count = rng.uniform(-8, 8, 2), rng.uniform(1, 4), rng.integers(3, 9)
        angles = np.arange(count) * math.tau / count + rng.uniform(0, 1)
        corners = centre + size * np.c_[np.cos(angles), np.sin(angles)]
        hole = Ring(centre, size) if count > 6 else Ring(corners)
        if room.contains(hole.polygon):
            rings.append(hole)
            room -= hole.polygon.buffer(1)
    return rings


def section_of(rings):
    return shapely.Polygon(rings[0].polygon.exterior, [r.polygon.exterior for r in rings[1:]])


def moved(shape, matrix):
    return affinity.affine_transform(shape, [*matrix[:2, :2].ravel(), *matrix[:2, 2]])


def random_matrix(rng):
    step = Affine2D().scale(*rng.uniform(0.7, 1.5, 2) * rng.choice([-1, 1], 2))
    step.skew_deg(rng.uniform(-20, 20) * (rng.random() < 0.3), 0)
    return (
        step.rotate_deg(rng.uniform(0, 360) * (rng.random() < 0.7))
        .translate(*rng.uniform(-9, 9, 2))
        .get_matrix()
    )


def clutter(rng, seen):
    """Lines, closed shapes and filled arrowheads, as on a sheet whose annotation is exploded."""
    (left, bottom, right, top), lines, closed, arrows = seen.bounds, [], [], []
    (y, z), size = seen.centroid.coords[0], max(right - left, top - bottom)
    if rng.random() < 0.5:  # centre lines
        lines += [[(left - 3, z), (right + 3, z)], [(y, bottom - 3), (y, top + 3)]]
    corners = shapely.get_coordinates(seen.exterior)
    for axis in np.flatnonzero(rng.random(2) < 0.5):  # dimensions
        way, gap = np.eye(2)[1 - axis], rng.choice([0, 0.6])
        feet = corners[[corners[:, axis].argmin(), corners[:, axis].argmax()]]
        ends = feet + (corners[:, 1 - axis].max() + 5 - feet @ way)[:, None] * way
        lines += [[foot + gap * way, end + way] for foot, end in zip(feet, ends, strict=True)]
        lines.append(list(ends))
        style = rng.choice(["open", "closed", "filled", "tick"])
        for end, inward in zip(ends, np.outer([1.5, -1.5], np.eye(2)[axis]), strict=True):
            barbs = [end + inward + 0.25 * way, end, end + inward - 0.25 * way]
            if style == "tick":
                lines.append([end - 0.5, end + 0.5])
            else:
                {"open": lines, "closed": closed, "filled": arrows}[style].append(barbs)
    if rng.random() < 0.2:  # a side view
        closed.append(shapely.box(right + 12, bottom, right + 12 + size, top).exterior.coords[:-1])
        right += 12 + size
    if rng.random() < 0.35:  # a frame, perhaps with a title block
        a, b, c, d = (left, bottom, right, top) + rng.uniform(0.6, 2, 4) * size * [-1, -1, 1, 1]
        closed.append([(a, b), (c, b), (c, d), (a, d)])
        if rng.random() < 0.5:
            e, f = c - size, b + 0.3 * size
            lines += [[(e, b), (e, f), (c, f)], [(e, (b + f) / 2), (c, (b + f) / 2)]]
    return [[np.array(line) for line in kind] for kind in (lines, closed, arrows)]


def by_ezdxf(rng, path):
    rings, version = random_rings(rng), rng.choice(["R12", "R2000", "R2018"])
    document = ezdxf.new(version, setup=["linetypes"], units=4)
    document.layers.add("old").freeze()
    document.layers.add("thin", linetype="DASHDOT")
    space, layout, matrix = document.modelspace(), document.modelspace(), np.eye(3)
    for depth in range(rng.integers(0, 4)):
        base, at = rng.uniform(-9, 9, (2, 2))
        scales = rng.choice([rng.uniform(0.7, 1.5), rng.uniform(0.7, 1.5)], 2) * rng.choice(
            [-1, 1], 2
        )
        turn = rng.choice([0, 90, rng.uniform(0, 360)])
        attributes = {"xscale": scales[0], "yscale": scales[1], "rotation": turn}
        block = document.blocks.new(f"b{depth}", base_point=base)
        layout.add_blockref(block.name, at, attributes)
        step = Affine2D().translate(*-base).scale(*scales).rotate_deg(turn).translate(*at)
        layout, matrix = block, matrix @ step.get_matrix()
    for ring in rings:
        _ring_in_dxf(rng, layout, ring, version == "R12")
    seen = moved(section_of(rings), matrix)
    layout.add_circle((0, 0), 2, {"layer": rng.choice(["old", "thin"])})
    lines, closed, arrows = clutter(rng, seen)
    for line in lines:
        for start, end in zip(line, line[1:], strict=False):
            space.add_line(start, end)
    for line in closed:
        space.add_polyline2d(line, close=True)
    for corners in arrows:
        space.add_solid(corners)
    if rng.random() < 0.25:  # exploded hatching
        for offset in np.arange(-200, 200, 1.7):
            stroke = shapely.LineString([(offset - 200, -200), (offset + 200, 200)]) & seen
            for piece in (piece for piece in shapely.get_parts(stroke) if piece.length):
                space.add_line(*piece.coords)
    if rng.random() < 0.5:
        space.add_linear_dim((0, seen.bounds[1] - 4), seen.bounds[:2], seen.bounds[2:]).render()
        space.add_text("A-A").set_placement((seen.bounds[0], seen.bounds[1] - 7))
    document.saveas(path.with_suffix(".dxf"), fmt=rng.choice(["asc", "asc", "bin"]))
    return path.with_suffix(".dxf"), seen


def _ring_in_dxf(rng, layout, ring, old):
    way = rng.integers(4)
    if not ring.radius and way < 2:
        pairs = rng.permutation(np.stack([ring.points, np.roll(ring.points, 1, axis=0)], axis=1))
        for pair in [*pairs, pairs[0]][: len(pairs) + way]:
            layout.add_line(*rng.permutation(pair).round(rng.choice([4, 12])))
    elif not ring.radius:
        (layout.add_polyline2d if old or way == 2 else layout.add_lwpolyline)(
            ring.points, close=True
        )
    elif way == 0:  # seen from behind
        layout.add_circle(ring.points * [-1, 1], ring.radius, {"extrusion": (0, 0, -1)})
    elif way == 1:
        cuts = np.sort(rng.uniform(0, 360, 3))
        for start, end in zip(cuts, np.roll(cuts, -1), strict=True):
            layout.add_arc(ring.points, ring.radius, start, end)
    elif way == 2 or old:
        halves = [(*(ring.points + [side * ring.radius, 0]), -1) for side in (-1, 1)]
        layout.add_polyline2d(halves, format="xyb", close=True)
    else:
        arc = ezdxf.math.rational_bspline_from_arc(ring.points, ring.radius)
        layout.add_spline().apply_construction_tool(arc)


@rc_context({"path.simplify": False})
def by_matplotlib(rng, path):
    rings, matrix = random_rings(rng), random_matrix(rng)
    figure = Figure(figsize=(6, 6), facecolor=rng.choice(["white", "none", "ivory"]))
    axes = figure.add_subplot(aspect="equal", facecolor=rng.choice(["white", "0.9"]))
    axes.set_axis_on() if rng.random() < 0.5 else axes.set_axis_off()
    look = {"transform": Affine2D(matrix) + axes.transData, "edgecolor": rng.choice(["none", "k"])}
    seen, way = moved(section_of(rings), matrix), rng.integers(3)
    polygon = shapely.orient_polygons(section_of(rings))
    outlines = [np.array(ring.coords) for ring in (polygon.exterior, *polygon.interiors)]
    if way == 0:
        compound = Outline.make_compound_path(*(Outline(own, closed=True) for own in outlines))
        axes.add_patch(PathPatch(compound, facecolor="C0", **look))
    for k, outline in enumerate(outlines):
        if way == 1:
            axes.add_patch(Polygon(outline, facecolor="white" if k else "0.3", **look))
        elif way == 2:
            axes.plot(*outline.T, "k", transform=look["transform"], lw=1, snap=False)
    lines, closed, arrows = clutter(rng, seen)
    for line in lines + [np.vstack([line, line[:1]]) for line in closed]:
        axes.plot(*line.T, "k", lw=0.5)
    for corners in arrows:
        axes.fill(*corners.T, "k")
    if rng.random() < 0.5:
        axes.set_title("Section A-A, 80 mm")
        axes.annotate(
            "R8",
            seen.centroid.coords[0],
            (30, 30),
            textcoords="offset points",
            arrowprops={"arrowstyle": "->"},
        )
        axes.axhline(seen.centroid.y, ls="-.")
        axes.grid(True)
    axes.update_datalim(np.reshape(seen.bounds, (2, 2)))
    axes.autoscale_view()
    figure.savefig(path.with_suffix(".svg"))
    inches = (axes.transData - figure.dpi_scale_trans + Affine2D().translate(0, -6)).get_matrix()
    return path.with_suffix(".svg"), moved(seen, inches)


def by_reportlab(rng, path):
    rings, drawing = random_rings(rng), shapes.Drawing(1200, 1200)
    if rng.random() < 0.5:
        drawing.add(shapes.Rect(0, 0, 1200, 1200, fillColor=colors.white, strokeColor=None))
    drawing.add(sheet := shapes.Group(transform=(1, 0, 0, 1, 600, 600)))
    group, matrix = sheet, np.eye(3)
    for _ in range(rng.integers(0, 3)):
        step = random_matrix(rng).round(6)
        group.add(group := shapes.Group(transform=tuple(step[:2].T.ravel())))
        matrix = matrix @ step
    filled, seen = rng.random() < 0.6, moved(section_of(rings), matrix)
    stroke = None if filled and rng.random() < 0.5 else colors.black
    for k, ring in enumerate(rings):
        fill = (colors.white if k else colors.steelblue) if filled else None
        look = {"fillColor": fill, "strokeColor": stroke, "strokeWidth": 0.1}
        if ring.radius:
            group.add(shapes.Circle(*ring.points, ring.radius, **look))
        else:
            group.add(shapes.Polygon(ring.points.ravel().tolist(), **look))
    group.add(shapes.Circle(0, 0, 2, fillColor=None, strokeDashArray=[1, 1], strokeWidth=0.1))
    group.add(shapes.Rect(-20, -20, 40, 40, fillColor=None, strokeColor=None))
    lines, closed, arrows = clutter(rng, seen)
    for line in lines:
        sheet.add(shapes.PolyLine(line.ravel().tolist(), strokeWidth=0.1))
    for kind, fill in ((closed, None), (arrows, colors.black)):
        for line in kind:
            sheet.add(shapes.Polygon(line.ravel().tolist(), fillColor=fill, strokeWidth=0.1))
    sheet.add(shapes.String(seen.bounds[0], seen.bounds[1] - 7, "A-A", fontSize=3))
    renderSVG.drawToFile(drawing, str(path.with_suffix(".svg")))
    return path.with_suffix(".svg"), affinity.translate(seen, 600, -600)


WRITERS = {"ezdxf": by_ezdxf, "Matplotlib": by_matplotlib, "ReportLab": by_reportlab}


def outcome(writer, seed, folder):
    """ "read", "read when picked", "refused" or "misread"."""
    path, seen = WRITERS[writer](np.random.default_rng(seed), folder / f"{writer}_{seed}")
    inside = shapely.maximum_inscribed_circle(seen).coords[0]
    for pick, word in ((None, "read"), (inside, "read when picked")):
        try:
            found = Section.read(path, pick=pick)
        except InputError:
            continue
        same = (found.polygon ^ seen).area < 1e-3 * seen.area and found.holes == len(seen.interiors)
        return word if same else "misread"
    return "refused"
