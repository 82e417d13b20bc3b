"""The outlines of paths and of basic shapes, as chords in their own coordinates."""

import cmath
import math
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from ...errors import InputError
from ...textfiles import printable
from ..curves import bezier, rows, unit_arc
from ..drawn import PointCount
from .coordinates import NUMBER, Viewport, length
from .styles import Style

SHAPES = ("path", "rect", "circle", "ellipse", "line", "polyline", "polygon")

_NUMBER, _FLAG = rf"[\s,]*+((?>{NUMBER}))", r"[\s,]*+([01])"
_COUNTS = {"m": 2, "l": 2, "h": 1, "v": 1, "c": 6, "s": 4, "q": 4, "t": 2, "z": 0}
_ARGUMENTS = {letter: re.compile(_NUMBER * count) for letter, count in _COUNTS.items()}
_ARGUMENTS["a"] = re.compile(_NUMBER * 3 + _FLAG * 2 + _NUMBER * 2)
_COMMAND = re.compile(r"[\s,]*+([MmLlHhVvCcSsQqTtAaZz]|\Z)?")


def outlines(element: Element, style: Style, viewport: Viewport, step: float) -> list[np.ndarray]:
    """An element's outlines, one for each subpath. A chord may turn by the angle `step`."""
    width, height = viewport

    def size(name: str, whole: float) -> float:
        return length(style.get(name) or element.get(name) or "0", whole)

    def radii() -> list[float]:
        """The radii rx and ry. One that is missing takes the other's value."""
        given = [n for n in ("rx", "ry") if style.get(n, "auto") != "auto"]
        found = [size(name, width if name == "rx" else height) for name in given]
        found = [radius for radius in found if radius >= 0] or [0.0]
        return [found[0], found[-1]]

    if element.tag == "path":
        lines = _path(re.sub(r"""^path\(\s*["']|["']\s*\)$|^none$""", "", style.get("d", "")), step)
    elif element.tag == "rect":
        corner = complex(size("x", width), size("y", height))
        sides = size("width", width), size("height", height)
        lines = [corner + _rectangle(sides, radii(), step)] if min(sides) > 0 else []
    elif element.tag == "line":
        lines = [np.array([complex(size(f"x{k}", width), size(f"y{k}", height)) for k in "12"])]
    elif element.tag in ("circle", "ellipse"):
        rx, ry = radii() if element.tag == "ellipse" else [size("r", viewport.diagonal)] * 2
        centre, around = complex(size("cx", width), size("cy", height)), unit_arc(0, math.tau, step)
        lines = [centre + rx * around.real + 1j * ry * around.imag] if min(rx, ry) > 0 else []
    else:
        points = element.get("points", "").strip()
        lines = _path(f"M{points}{'z' * (element.tag == 'polygon')}", step) if points else []
    return [rows(line) for line in lines]


def _rectangle(sides: tuple[float, float], radii: list[float], step: float) -> np.ndarray:
    width, height = sides
    rx, ry = min(radii[0], width / 2), min(radii[1], height / 2)
    if not (rx and ry):
        return np.array([0, width, complex(width, height), 1j * height, 0])
    centres = [(width - rx, ry), (width - rx, height - ry), (rx, height - ry), (rx, ry)]
    arcs = (unit_arc((k - 1) * math.pi / 2, math.pi / 2, step) for k in range(4))
    points = np.concatenate(
        [x + rx * a.real + 1j * (y + ry * a.imag) for (x, y), a in zip(centres, arcs, strict=True)]
    )
    return np.append(points, points[0])


def _commands(text: str) -> Iterator[tuple[str, list[float]]]:
    place, letter = 0, ""
    while True:
        found = _COMMAND.match(text, place)
        assert found is not None
        if found[1] == "":
            return
        # Without a letter the last one is repeated, but a move goes on as lines.
        letter = found[1] or {"M": "L", "m": "l", "Z": "", "z": ""}.get(letter, letter)
        numbers = letter and _ARGUMENTS[letter.lower()].match(text, found.end())
        if not numbers or not (place or letter in "Mm"):
            raise InputError(f"A shape in it is damaged at {printable(text[place:], 30)!r}.")
        place = numbers.end()
        yield letter, [float(word) for word in numbers.groups()]


def _path(text: str, step: float) -> list[np.ndarray]:
    lines, count = [[0j]], PointCount()
    controls: list[complex] = []  # of the last segment, if it was a Bézier curve
    for letter, numbers in _commands(text):
        line, kind, last, controls = lines[-1], letter.lower(), controls, []
        at, before = line[-1], len(line)
        origin = at if letter.islower() else 0j
        if kind == "m":
            lines.append([origin + complex(*numbers)])
        elif kind == "l":
            line.append(origin + complex(*numbers))
        elif kind == "h":
            line.append(complex(origin.real + numbers[0], at.imag))
        elif kind == "v":
            line.append(complex(at.real, origin.imag + numbers[0]))
        elif kind == "z":
            line.append(line[0])
            lines.append(line[:1])
        elif kind == "a":
            line += _arc(at, origin + complex(*numbers[5:]), numbers[:5], step)
        else:
            given = [origin + complex(*numbers[k : k + 2]) for k in range(0, len(numbers), 2)]
            if kind in "st":
                given.insert(0, 2 * at - last[-2] if len(last) == len(given) + 2 else at)
            controls = [at, *given]
            line += bezier(controls, step)[1:]
        count.add(len(line) - before or 1)
    return [np.array(line) for line in lines if len(line) > 1]


def _arc(start: complex, end: complex, numbers: list[float], step: float) -> list[complex]:
    """An elliptical arc's points after the first, found on the unit circle and mapped back."""
    rx, ry, degrees, large, sweeps = abs(numbers[0]), abs(numbers[1]), *numbers[2:]
    if not (rx and ry) or start == end:
        return [end]
    turn = cmath.rect(1, math.radians(degrees))
    half = (start - end) / 2 / turn
    half = complex(half.real / rx, half.imag / ry)
    grown = max(abs(half), 1)  # radii that cannot span the chord
    half /= grown
    centre = 1j * half * math.sqrt(max(1 / abs(half) ** 2 - 1, 0)) * (1 if large == sweeps else -1)
    first = cmath.phase(half - centre)
    sweep = (cmath.phase(-half - centre) - first) % math.tau - math.tau * (not sweeps)
    around = grown * (centre + unit_arc(first, sweep, step)[1:-1])
    return [*((start + end) / 2 + turn * (rx * around.real + 1j * ry * around.imag)).tolist(), end]
