"""Seeded sections like extruded products: chambers, ribs, hooks and fillets, with no mirror."""

import numpy as np
import shapely

from firedrake_swell import Section
from firedrake_swell.sections.loops import rings_of


def seeded_product(seed: int) -> Section:
    """A hollow slat or an open channel, 100 mm wide, with walls from an 80th to a 20th of that.

    The walls of one section differ by up to a quarter, as those of real ones do.
    """
    random = np.random.default_rng(seed)
    wall = 100 / random.uniform(20 * 1.1, 80 * 0.85)
    height, hollow = random.uniform(max(16, 6 * wall), 45), random.random() < 0.7

    def strip(points: list[tuple[float, float]], radius: float = 0.0) -> shapely.Polygon:
        line = _filleted(np.array(points, dtype=float), radius) if radius else points
        cap = "round" if radius else "flat"
        half = wall * random.uniform(0.85, 1.1) / 2
        return shapely.LineString(line).buffer(half, 12, cap_style=cap, join_style="mitre")

    left, right = random.uniform(8, 14), 100 - random.uniform(8, 14)
    other = height * random.choice([1, random.uniform(0.7, 1)])
    frame = [(left, height), (left, 0), (right, 0), (right, other)]
    if hollow:
        parts = [
            strip([((left + right) / 2, 0), *frame[2:], *frame[:2], ((left + right) / 2 + 1, 0)])
        ]
    else:
        parts = [strip(frame)]
    count = random.integers(1, 5 if wall < 3 else 3)
    for k in range(count):
        y = left + (right - left) * (k + 1 + random.uniform(-0.2, 0.2)) / (count + 1)
        top = y + hollow * random.choice([0, random.uniform(-0.2, 0.2) * height])
        reach = np.interp(top, [left, right], [height, other])
        parts.append(strip([(y, 0), (top, reach if hollow else random.uniform(0.4, 0.9) * reach)]))
    for side, end, tall in ((left, 0, height), (right, 100, other)):
        z, tip = random.uniform(0.25, 0.4) * tall, end + np.sign(side - end) * wall / 2
        rise = max(3 * wall, 0.25 * tall)
        if random.random() < 0.5 and abs(tip - side) > 3 * wall:
            back = tip + 0.45 * (side - tip)
            hook = [(side, z), (tip, z), (tip, z + rise), (back, z + rise)]
            parts.append(strip(hook, 1.1 * wall))
        else:
            parts.append(strip([(side, z), (end, z)]))
    outline, *holes = rings_of(shapely.union_all(parts).simplify(1e-9))
    section = Section(outline, holes, "mm", f"product {seed}")
    return section.rounded(random.uniform(0.1, 0.4) * wall) if random.random() < 0.7 else section


def _filleted(points: np.ndarray, radius: float) -> np.ndarray:
    """A line with right angles, each rounded by an arc of eight pieces."""
    line = [points[:1]]
    for before, corner, after in zip(points, points[1:], points[2:], strict=False):
        one, two = ((own - corner) / np.linalg.norm(own - corner) for own in (before, after))
        angles = np.linspace(0, np.pi / 2, 9)[:, None]
        line.append(corner + radius * ((1 - np.sin(angles)) * one + (1 - np.cos(angles)) * two))
    return np.vstack([*line, points[-1:]])
