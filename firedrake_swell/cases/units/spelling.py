"""Taking a written quantity apart: its number, and every way to read its unit.

Nothing here is evaluated as an expression. Pint is asked about single names alone.
"""

import itertools
import math
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from ..keys.numerals import NUMBER
from .names import Product, meanings

MOST_CHARACTERS, MOST_FACTORS = 80, 9

_LETTERS = r"[^\W\d]+(?:2O)?"  # the ending is that of cmH2O
_NUMBER = re.compile(
    r"(?P<whole>[0-9]+)[ -](?P<above>[0-9]+)/(?P<below>[0-9]+)(?![0-9.])"
    r"|10\^\(?(?P<decades>[+-]?[0-9]{1,2})\)?"
    rf"|(?P<value>{NUMBER})(?: ?/ ?(?P<divisor>{NUMBER})"
    r"| ?[x*] ?10(?:\^|(?=-))\(?(?P<exponent>[+-]?[0-9]{1,2})\)?)?"
)
_POWER = r"-?(?:[0-9](?:\.[0-9]+)?|n\b)"
_TOKEN = re.compile(
    rf"(?P<name>{_LETTERS})(?P<bare>-?[0-9](?![0-9]|\.[0-9]))?"
    rf"|\^(?P<power>{_POWER}|\({_POWER}\))"
    r"|(?P<count>(?:(?<=/)|(?<=/\())[1-9][0-9]*(?![0-9.])|^1(?=/))"
    r"|(?P<sign>[/()])|[*. ]|-(?=[^\W\d])"
)


class Unreadable(ValueError):
    """The text is not a number and a unit."""


class UnknownName(ValueError):
    """The argument is a word that names no unit."""


class Reading(NamedTuple):
    """One meaning of a unit: in words, in SI units, and as powers of the base dimensions."""

    name: str
    size: float
    powers: tuple[float, ...]

    def is_like(self, other: "Reading") -> bool:
        return all(abs(a - b) < 1e-9 for a, b in zip(self.powers, other.powers, strict=True))


class _Factor(NamedTuple):
    """A unit's factor. `sides` is -1 in a denominator: by arithmetic, and as in kg/m.s."""

    word: str
    power: float
    sides: tuple[float, float]


def split(text: str) -> tuple[float, str]:
    """The number, which takes every digit that it can, and the text of the unit."""
    text = _plain(text)
    found = _NUMBER.match(text) if len(text) < MOST_CHARACTERS else None
    unit = re.sub(r"^ ?[*-]? ?", "", text[found.end() :]) if found else ""
    unit = "1" + unit if re.fullmatch(r"/[sKCF]", unit) else unit
    if found is None or not re.match(r"[^\W\d]|\(|1/[^\W\d]", unit):
        raise Unreadable
    if found["whole"]:
        above, below = int(found["above"]), int(found["below"])
        if not 0 < above < below:
            raise Unreadable
        return int(found["whole"]) + above / below, unit
    divisor = float(found["divisor"] or 1)
    if not divisor:
        raise Unreadable
    decades = int(found["decades"] or found["exponent"] or 0)
    return float(found["value"] or 1) / divisor * 10.0**decades, unit


def readings(unit: str, power_index: float = 1.0) -> list[Reading]:
    """Every meaning of `unit`, whatever its dimension. `power_index` stands for an exponent n."""
    factors = _group(_tokens(unit, power_index), nested=False)
    if len(factors) > MOST_FACTORS:
        raise Unreadable
    choices: list[list[Product]] = []
    for factor in factors:
        choices.append([()] if factor.word.isdecimal() else meanings(factor.word))
        if not choices[-1]:
            raise UnknownName(factor.word)
    if math.prod(map(len, choices)) > 10_000:
        raise Unreadable
    return [
        _multiplied(factors, chosen, way)
        for chosen in itertools.product(*choices)
        for way in (0, 1)
    ]


def _multiplied(factors: list[_Factor], chosen: tuple[Product, ...], way: int) -> Reading:
    words, logarithm, size, powers = [], 0.0, 1.0, [0.0] * 4
    for factor, units in zip(factors, chosen, strict=True):
        parts = [(unit.name, unit.size, unit.powers) for unit in units]
        parts = parts or [(factor.word, float(factor.word), (0.0,) * 4)]
        for index, (name, part_size, part_powers) in enumerate(parts, 1):
            power = factor.sides[way] * (factor.power if index == len(parts) else 1)
            logarithm += abs(power * math.log(part_size))
            if logarithm > 600:
                raise Unreadable
            size *= part_size**power
            powers = [total + power * own for total, own in zip(powers, part_powers, strict=True)]
            exponent = f"^{abs(power):g}" if abs(power) != 1 else ""
            words.append(("*" if power > 0 else "/") + name + exponent)
    return Reading("".join(words).removeprefix("*"), size, tuple(powers))


def _tokens(unit: str, power_index: float) -> Iterator[str | float]:
    """Names, counts and the signs / ( ) as text, and exponents as numbers."""
    place = 0
    while place < len(unit):
        token = _TOKEN.match(unit, place)
        if token is None:
            raise Unreadable
        place = token.end()
        if word := token["name"] or token["count"] or token["sign"]:
            yield word
        if power := (token["bare"] or token["power"] or "").strip("()"):
            yield float(power.replace("n", repr(float(power_index))))


def _group(tokens: Iterator[str | float], nested: bool) -> list[_Factor]:
    """The factors up to the bracket that closes this group."""
    factors: list[_Factor] = []
    last: list[_Factor] = []  # what an exponent would apply to
    next_side = rest_side = 1
    for token in tokens:
        if isinstance(token, float):
            if not last:
                raise Unreadable
            if len(last) == 1:
                factors.append(last[0]._replace(power=last[0].power * token))
            else:
                factors += [_on_sides(factor, token, token) for factor in last]
            last = []
            continue
        factors, last = factors + last, []
        if token in ("/", ")") and (next_side < 0 or not factors or (token == ")" and not nested)):
            raise Unreadable
        if token == ")":
            return factors
        if token == "/":
            next_side = rest_side = -1
        else:
            inner = _group(tokens, nested=True) if token == "(" else [_Factor(token, 1, (1, 1))]
            last, next_side = [_on_sides(factor, next_side, rest_side) for factor in inner], 1
    if nested or next_side < 0 or not factors + last:
        raise Unreadable
    return factors + last


def _on_sides(factor: _Factor, first: float, second: float) -> _Factor:
    return factor._replace(sides=(factor.sides[0] * first, factor.sides[1] * second))


def _plain(text: str) -> str:
    """A unit's text with one spelling for fractions, products, powers and inches."""
    text = re.sub("[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹ⁿ]+", lambda power: "^" + power[0], text)
    text = re.sub("(?<=[0-9])(?=[¼-¾⅐-⅞])", " ", text)
    text = unicodedata.normalize("NFKC", text).replace("**", "^")
    text = " ".join(text.translate(str.maketrans("−–‑⁄∕×·⋅∙•", "---//*****")).split())
    if grouped := re.match(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(?=,[0-9]{3}(?![0-9])|\.[0-9])", text):
        # With a second comma, or a point after it, a comma cannot be a decimal one.
        digits = re.compile("(,[0-9]{3}(?![0-9]))*").match(text, grouped.end())
        end = digits.end() if digits else grouped.end()
        text = text[:end].replace(",", "") + text[end:]
    rewrites = {
        r"""(?<=[0-9]) ?("|''|′′|”)$""": " in",
        r"(?i)(?<=[^\W\d]) ?\(g\)$": "",  # bar(g): a pressure over that of the air
        r"(?i)\bper\b": "/",
        # Within a unit, a degree is a difference.
        r"(?i)-?(?:[°˚] ?|deg(?:rees?)?[ ._]?)(celsius|centigrade|fahrenheit|kelvin)": r" \1",
        r"-?(?:[°˚] ?|(?i:deg(?:rees?)?[ .]?))R(?![^\W\d])": " F",
        r"-?(?:[°˚] ?|(?i:deg(?:rees?)?[ .]?)|(?<![^\W\d])o)([CFK])(?![^\W\d])": r" \1",
        r"(?i)(?<![^\W\d])(short|long|metric)[ -]ton(?:ne)?s?\b": r"\1_ton",
        r"(?i)(?<![^\W\d])US[ -](?:liquid )?gal(?:lon)?s?\b": "gal",
        r"(?i)(?<![^\W\d])(?:UK|imp|imperial)[ .-]+gal(?:lon)?s?\b": "imperial_gallon",
        rf"(?i)(?<![^\W\d])(?:cubic|cu)[ .-]+({_LETTERS})": r"\1^3",
        rf"(?i)(?<![^\W\d])(?:square|sq)[ .-]+({_LETTERS})": r"\1^2",
        r"(?i) cubed\b": "^3",
        r"(?i) squared\b": "^2",
        r"(?:(?<=Pa)|(?<=[*. -]))sn$": "s^n",
        r" ?([*/^]) ?": r"\1",
    }
    for pattern, replacement in rewrites.items():
        text = re.sub(pattern, replacement, text)
    return text
