"""Temperatures as people write them. A scale has an origin, unlike any other unit."""

import re

from .errors import InputError

# Each scale's degree in kelvin, and what it reads at absolute zero.
SCALES = {"K": (1.0, 0.0), "°C": (1.0, -273.15), "°F": (5 / 9, -459.67)}
DEGREE = r"(?:[°º˚o]|deg(?:rees?)?[ ._]?)"
_WORDS = {"K": "k|kelvins?", "°C": "c|℃|celsius|centigrade", "°F": "f|℉|fahrenheit"}
HOTTEST = 1e4  # kelvin


def scale_named(text: str) -> str | None:
    """The key of `SCALES` that a unit such as degC stands for."""
    for scale, words in _WORDS.items():
        if re.fullmatch(rf"\s*{DEGREE}?\s*(?:{words})\s*", text, re.IGNORECASE):
            return scale
    return None


def to_kelvin(value: float, scale: str) -> float:
    degree, zero = SCALES[scale]
    return (value - zero) * degree


def from_kelvin(kelvin: float, scale: str) -> float:
    degree, zero = SCALES[scale]
    return kelvin / degree + zero


def read_temperature(name: str, text: object) -> tuple[float, str]:
    """The number and the scale of a text such as "210 °C"."""
    pattern = r"\s*([+\-−–]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)(.*)"
    found = re.fullmatch(pattern, text, re.ASCII) if isinstance(text, str) else None
    scale = found and scale_named(found[2])
    if not (found and scale):
        comma = " Write a decimal comma as a point." * bool(re.search(r"\d,\d", str(text)))
        raise InputError(
            f'{name} must be a number with °C, °F or K, in quotes, as in "210 °C"; it is {text!r}.'
            + comma
        )
    value = float(re.sub("^[−–]", "-", found[1]))
    if not 0 < to_kelvin(value, scale) < HOTTEST:
        raise InputError(f"{name} must be above absolute zero and below 10,000 K, not {text!r}.")
    return value, scale
