"""A section as the text of a file. Each has closed outlines and nothing else, as a cutter needs."""

import io
from collections.abc import Callable

import numpy as np

from .drawn import METRES

Rings = list[np.ndarray]


def as_csv(rings: Rings, _: str | None) -> str:
    """A CSV file's text. Each ring repeats its first point, and a blank line precedes a hole."""
    blocks = ("".join(f"{y:.12g},{z:.12g}\n" for y, z in (*ring, ring[0])) for ring in rings)
    return "y,z\n" + "\n".join(blocks)


def as_dxf(rings: Rings, unit: str | None) -> str:
    import ezdxf

    from .dxf import UNITS

    numbers = {name: number for number, name in UNITS.items()}
    document = ezdxf.new("R2000", units=numbers.get(unit or "", 0))
    for ring in rings:
        document.modelspace().add_lwpolyline(ring.tolist(), format="xy", close=True)
    document.write(text := io.StringIO())
    return text.getvalue()


def as_svg(rings: Rings, unit: str | None) -> str:
    """An SVG file's text, at true size. A unit that SVG lacks becomes the millimetre."""
    if unit and unit not in ("mm", "cm", "in"):
        rings, unit = [ring * METRES[unit] / METRES["mm"] for ring in rings], "mm"
    rings = [ring * [1, -1] for ring in rings]
    margin = 0.05 * np.ptp(rings[0], axis=0).max()
    (left, top), (width, height) = (
        rings[0].min(axis=0) - margin,
        np.ptp(rings[0], axis=0) + 2 * margin,
    )
    size = f'width="{width:.12g}{unit}" height="{height:.12g}{unit}" ' if unit else ""
    path = " ".join(f"M {' L '.join(f'{y:.12g} {z:.12g}' for y, z in ring)} Z" for ring in rings)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size}'
        f'viewBox="{left:.12g} {top:.12g} {width:.12g} {height:.12g}">\n'
        f'<path fill="none" stroke="black" stroke-width="{margin / 25:.3g}" d="{path}"/>\n</svg>\n'
    )


WRITERS: dict[str, Callable[[Rings, str | None], str]] = {
    ".csv": as_csv,
    ".dxf": as_dxf,
    ".svg": as_svg,
}
