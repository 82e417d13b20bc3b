"""The sections that have a name. The shorter side of each is 2."""

import re

import numpy as np

from .. import checks
from ..errors import InputError
from .curves import chords

NAMES = ("square", "circle", "rectangle:2x1", "ellipse:2x1")
MOST_SLENDER = 100


def is_named(text: str) -> bool:
    """Whether `text` is meant as a shape's name, and not as a file's."""
    named = re.match(r"\s*(square|circle|rectangle|ellipse)\s*(:|$)", text, re.IGNORECASE)
    return bool(named)


def named_ring(text: str) -> np.ndarray:
    kind, colon, sides = (part.strip() for part in text.lower().partition(":"))
    half = np.ones(2)
    if kind in ("rectangle", "ellipse"):
        half = _half_sides(kind, sides)
    elif colon:
        raise InputError(f"A {kind} has no proportions to give. Write {kind}, not {text!r}.")
    if kind in ("square", "rectangle"):
        return half * [(1, 1), (-1, 1), (-1, -1), (1, -1)]
    angles = np.linspace(0, 2 * np.pi, chords(2 * np.pi), endpoint=False)
    return half * np.column_stack([np.cos(angles), np.sin(angles)])


def _half_sides(kind: str, text: str) -> np.ndarray:
    try:
        width, height = map(float, re.split("[x×*:]", text))
    except ValueError:
        raise InputError(
            f"The {kind} needs its width and its height, as in {kind}:2x1, not {text!r}."
        ) from None
    sides = np.array(
        [checks.number(f"A side of the {kind}", s, positive=True) for s in (width, height)]
    )
    checks.number("The longer side over the shorter", sides.max() / sides.min(), 1, MOST_SLENDER)
    return sides / sides.min()
