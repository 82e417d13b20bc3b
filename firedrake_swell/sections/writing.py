"""A section as the text of a file. Each has closed outlines and nothing else, as a cutter needs."""

import io
from typing import Any

import numpy as np

from .. import checks
from .drawn import METRES

Rings = list[np.ndarray]


def as_csv(rings: Rings, _: str | None) -> str:
    """A CSV file's text. Each ring repeats its first point, and a blank line precedes a hole."""
    blocks = ("".join(f"{y:.12g},{z:.12g}\n" for y, z in (*ring, ring[0])) for ring in rings)
    return "y,z\n" + "\n".join(blocks)


def as_dxf(rings: Rings, unit: str | None, version: str = "R2000") -> str:
    document = new_dxf(unit, version)
    add_outlines(document, rings)
    return dxf_text(document)


def new_dxf(unit: str | None, version: str) -> Any:
    """An empty ezdxf document. One of R12 has no place for its `unit`."""
    import ezdxf

    from .dxf import UNITS

    version = checks.choice("The DXF version", str(version).upper(), checks.DXF_VERSIONS)
    numbers = {name: number for number, name in UNITS.items() if version != "R12"}
    return ezdxf.new(version, units=numbers.get(unit or "", 0))


def add_outlines(document: Any, rings: Rings, layer: str = "0") -> None:
    space = document.modelspace()
    add = space.add_polyline2d if document.acad_release == "R12" else space.add_lwpolyline
    for ring in rings:
        add(ring.tolist(), format="xy", close=True, dxfattribs={"layer": layer})


def dxf_text(document: Any) -> str:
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
