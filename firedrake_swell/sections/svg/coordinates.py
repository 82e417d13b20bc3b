"""Lengths, transforms and viewports. A matrix takes columns of (x, y, 1)."""

import math
import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ...errors import InputError
from ...textfiles import printable
from .styles import Style

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
LENGTH = re.compile(rf"\s*({NUMBER})\s*([a-z%]*)\s*")
PIXELS = {"": 1, "px": 1, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4, "pt": 96 / 72, "pc": 16}
PIXELS["q"] = PIXELS["mm"] / 4
RADIANS = {
    "": math.pi / 180,
    "deg": math.pi / 180,
    "rad": 1,
    "grad": math.pi / 200,
    "turn": math.tau,
}
IDENTITY = np.eye(3)
_ORIGINS = {"left": "0", "top": "0", "center": "50%", "right": "100%", "bottom": "100%"}


class Viewport(NamedTuple):
    """The size that percentages refer to. A page that states no size has NaN."""

    width: float
    height: float

    @property
    def diagonal(self) -> float:
        return math.hypot(*self) / math.sqrt(2)


def length(text: str, whole: float) -> float:
    """An SVG length in user units. A percentage is of `whole`."""
    found = LENGTH.fullmatch(text.lower())
    if not found or found[2] not in (*PIXELS, "%"):
        raise InputError(f"It has the length {printable(text)!r}, which is not supported.")
    if found[2] != "%" or not float(found[1]):
        return float(found[1]) * PIXELS.get(found[2], 0)
    if math.isnan(whole):
        raise InputError(f"It has a length of {text}, of a page that has no size or viewBox.")
    return float(found[1]) / 100 * whole


def affine(a: float, b: float, c: float, d: float, e: float = 0.0, f: float = 0.0) -> np.ndarray:
    return np.array([[a, c, e], [b, d, f], [0, 0, 1.0]])


def shifted(x: float, y: float) -> np.ndarray:
    return affine(1, 0, 0, 1, x, y)


def applied(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    return points @ matrix[:2, :2].T + matrix[:2, 2]


def transform_of(style: Style, viewport: Viewport) -> np.ndarray:
    if (text := style.get("transform", "none")) == "none":
        return IDENTITY
    matrix = IDENTITY
    for piece in text.strip(" ,\t\n").removesuffix(")").split(")", 100):
        name, _, inner = piece.partition("(")
        words = [number + unit for number, unit in re.findall(rf"({NUMBER})([a-z%]*)", inner[:400])]
        matrix = matrix @ _step(name.strip(" ,\t\n"), words, viewport)
    if not (words := style.get("transform-origin", "").split()[:2]):
        return matrix
    words = [*words, "center"][:2]
    words = words[:: -1 if words[0] in ("top", "bottom") or words[1] in ("left", "right") else 1]
    x, y = (length(_ORIGINS.get(w, w), whole) for w, whole in zip(words, viewport, strict=True))
    return shifted(x, y) @ matrix @ shifted(-x, -y)


def _step(name: str, words: list[str], viewport: Viewport) -> np.ndarray:
    def angle() -> float:
        number, unit = LENGTH.findall(words[0])[0]
        return float(number) * RADIANS[unit]

    if name in ("translatex", "translatey", "scalex", "scaley") and len(words) == 1:
        other = "1" if name.startswith("scale") else "0"
        name, words = name[:-1], [words[0], other][:: 1 if name.endswith("x") else -1]
    match name, len(words):
        case "matrix", 6:
            return affine(*map(float, words))
        case "translate", 1 | 2:
            return shifted(*map(length, [*words, "0"], viewport))
        case "scale", 1 | 2:
            return affine(length(words[0], 1), 0, 0, length(words[-1], 1))
        case "rotate", 1 | 3:
            cos, sin = math.cos(angle()), math.sin(angle())
            x, y = map(length, words[1:] or ["0", "0"], viewport)
            return affine(cos, sin, -sin, cos, x - cos * x + sin * y, y - sin * x - cos * y)
        case "skewx", 1:
            return affine(1, 0, math.tan(angle()), 1)
        case "skewy", 1:
            return affine(1, math.tan(angle()), 0, 1)
    shown = printable(f"{name}({' '.join(words)})")
    raise InputError(f"It has the transform {shown!r}, which is damaged or not supported.")


def view_box(element: Element) -> list[float] | None:
    if not (text := element.get("viewBox", "").strip()):
        return None
    box = [float(word) for word in re.findall(NUMBER, text[:200])]
    if len(box) != 4 or min(box[2:]) <= 0:
        raise InputError(f"Its page is damaged: the viewBox is {printable(text)!r}.")
    return box


def fitted(box: list[float], size: Viewport, rule: str) -> np.ndarray:
    """The matrix from a viewBox to a viewport, by the `rule` of preserveAspectRatio."""
    scales = [size.width / box[2], size.height / box[3]]
    if "none" not in rule:
        scales = [(max if "slice" in rule else min)(scales)] * 2
    shares = [0 if f"{axis}Min" in rule else 1 if f"{axis}Max" in rule else 0.5 for axis in "xY"]
    x, y = (shares[k] * (size[k] - scales[k] * box[2 + k]) - scales[k] * box[k] for k in (0, 1))
    return affine(scales[0], 0, 0, scales[1], x, y)
