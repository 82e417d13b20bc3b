"""Arcs, Bézier curves and splines, as chords. Points in a plane are complex numbers."""

import cmath
import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from .drawn import PointCount

# Curves become chords that turn by this much, which loses 1e-5 of a circle's area.
CHORD_ANGLE = math.radians(0.5)
SKETCH_ANGLE = math.radians(10)  # for annotation, which is only shown
SPLINE_SAG = 1e-5  # of its size
FEWEST_CHORDS = 32  # of a curved spline
MOST_HALVINGS = 12


def chords(angle: float, step: float = CHORD_ANGLE) -> int:
    """The number of chords for a curve that turns by `angle`."""
    return max(math.ceil(abs(angle) / step - 1e-6), 1)


def unit_arc(start: float, sweep: float, step: float) -> np.ndarray:
    """Points on an arc of the unit circle. A whole turn ends exactly where it starts."""
    count = chords(sweep, step)
    points = np.exp(1j * (start + sweep / count * np.arange(count + 1)))
    if abs(sweep) == math.tau:
        points[-1] = points[0]
    return points


def bulged(start: complex, end: complex, bulge: float, step: float) -> np.ndarray:
    """The arc between two points whose `bulge` is the tangent of a quarter of its angle."""
    centre = (start + end) / 2 + 1j * (end - start) * (1 - bulge**2) / (4 * bulge)
    points = centre + (start - centre) * unit_arc(0, 4 * math.atan(bulge), step)
    points[0], points[-1] = start, end
    return points


def bezier(controls: Sequence[complex], step: float) -> Sequence[complex]:
    """Points on a Bézier curve. Its control polygon bounds its turning, and so their number."""
    sides = [b - a for a, b in pairwise(controls) if b != a]
    count = chords(sum(abs(cmath.phase(b / a)) for a, b in pairwise(sides)), step)
    if count == 1:
        return controls[0], controls[-1]
    return (_bernstein(len(controls) - 1, count) @ controls).tolist()


@lru_cache(maxsize=2000)
def _bernstein(degree: int, count: int) -> np.ndarray:
    t, k = np.linspace(0, 1, count + 1)[:, None], np.arange(degree + 1)
    return np.array([math.comb(degree, n) for n in k]) * t**k * (1 - t) ** (degree - k) + 0j


def nurbs(
    controls: np.ndarray, weights: np.ndarray, knots: np.ndarray, degree: int, step: float
) -> np.ndarray:
    """A rational B-spline in any dimension, between the knots numbered `degree` from each end.

    That is all of a clamped one, and one period of a periodic one. Chords are halved until they
    follow it.
    """
    from scipy.interpolate import BSpline  # it is slow to import

    lifted = np.column_stack([controls * weights[:, None], weights])
    spline = BSpline.construct_fast(knots, lifted, degree)

    def at(t: np.ndarray) -> np.ndarray:
        values = spline(t)
        return values[:, :-1] / values[:, -1:]

    breaks = np.unique(knots[degree : len(controls) + 1])
    spans, sag = len(breaks) - 1, SPLINE_SAG * (step / CHORD_ANGLE) ** 2
    count = spans * max(2 * degree - 1, -(-FEWEST_CHORDS // spans))
    PointCount().add(count)
    t = np.interp(np.arange(count + 1) * spans / count, np.arange(spans + 1), breaks)
    points, sag = at(t), sag * np.ptp(controls, axis=0).max()
    for _ in range(MOST_HALVINGS):
        halfway = (t[1:] + t[:-1]) / 2
        middles, chord = at(halfway), np.diff(points, axis=0)
        away = middles - points[:-1]
        along = (away * chord).sum(axis=1) / np.maximum((chord**2).sum(axis=1), 1e-300)
        misses = np.linalg.norm(away - np.clip(along, 0, 1)[:, None] * chord, axis=1)
        # The middle of a chord that passes is kept too, which costs nothing and quarters its sag.
        last = not (misses > sag).any()
        (split,) = np.nonzero(misses > (1e-3 * sag if last else sag))
        PointCount().add(len(t) + len(split))
        t = np.insert(t, split + 1, halfway[split])
        points = np.insert(points, split + 1, middles[split], axis=0)
        if last:
            break
    return points


def through_points(
    points: np.ndarray, periodic: bool, tangents: Sequence[np.ndarray | None], step: float
) -> np.ndarray:
    """The cubic spline through them by chord length, as AutoCAD draws one from its fit points.

    An end without a tangent has no curvature.
    """
    from scipy.interpolate import make_interp_spline

    points = np.vstack([points, points[:1]]) if periodic else points
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    apart = steps > 1e-12 * steps.sum()
    points, t = points[np.append(True, apart)], np.append(0, np.cumsum(steps[apart]))
    if len(points) < 2 + 2 * periodic:
        return points
    if periodic:
        points[-1] = points[0]
    ends = [
        [(2, 0 * points[0]) if way is None or not way.any() else (1, way / np.linalg.norm(way))]
        for way in tangents
    ]
    spline = make_interp_spline(t, points, 3, bc_type="periodic" if periodic else ends)
    return nurbs(spline.c, np.ones(len(spline.c)), spline.t, 3, step)


def rows(points: np.ndarray) -> np.ndarray:
    """Complex numbers as rows of (real, imaginary)."""
    return np.ascontiguousarray(points, dtype=complex).view(float).reshape(-1, 2)
