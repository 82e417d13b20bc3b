"""Declaring a number once: its range, its help, its flag and its unit.

A dataclass annotates an attribute with a `Parameter`. The checks in Python, the command's flags
and the keys of a case file all follow from that.
"""

import contextlib
import dataclasses
import inspect
import math
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, get_type_hints

from .. import checks


@dataclass(frozen=True, repr=False)
class Parameter:
    """The declaration of a parameter: its meaning, and the values that it may have.

    Parameters
    ----------
    help
        A few words, for `--help`.
    low, high
        The ends of its range, which are allowed.
    positive
        Whether zero is refused too.
    infinite
        Whether infinity is allowed.
    choices
        The words that it may be, if it is not a number.
    words
        Those that it may be, instead of a number.
    symbol
        If given, the report's first line shows the value under this name.
    called
        Its name in an error, if that is not the attribute's with spaces.
    flag
        Its flag and case key, with underscores, if that is not the attribute's name.
    default
        What the help says of the default, if the value itself would not do.
    unit
        Of a fluid's parameter: the SI unit of the quantity that it stands for. A case with units
        may then give that quantity, which is scaled by H, U and the viscosity.
    quantity
        The case key of that quantity. If left out, the parameter's own key takes either.
    typical
        Of a fluid's parameter: the range that real liquids have. It is the error bar of a fit whose
        data do not fix the number.

    Examples
    --------
    >>> time = Parameter("the time constant times U/H", unit="s", quantity="time_constant")
    >>> time.check("Carreau number", -1)
    Traceback (most recent call last):
    firedrake_swell.errors.InputError: Carreau number must be at least 0, not -1.
    """

    help: str
    low: float = 0.0
    high: float = math.inf
    _: dataclasses.KW_ONLY
    positive: bool = False
    infinite: bool = False
    choices: tuple[str, ...] = ()
    words: tuple[str, ...] = ()
    symbol: str = ""
    called: str = ""
    flag: str = ""
    default: str = ""
    unit: str = ""
    quantity: str = ""
    typical: tuple[float, float] | None = None

    def __repr__(self) -> str:
        return "..."  # help() prints it in the signature of every class that it annotates

    def check(self, name: str, value: object) -> None:
        """Raise `InputError` unless `value` is allowed."""
        if self.choices:
            checks.choice(name, value, self.choices)
        elif self.words and isinstance(value, str):
            checks.word(name, value, self.words)
        else:
            limits = {"positive": self.positive, "infinite": self.infinite}
            checks.number(name, value, self.low, self.high, **limits)


class DefaultValue(float):
    """A default number, which can be told from the same number given on purpose."""


class Declared(NamedTuple):
    """An attribute and its `Parameter`. `default` is `dataclasses.MISSING` if it has none."""

    attribute: str
    parameter: Parameter
    default: Any

    @property
    def needed(self) -> bool:
        return self.default is dataclasses.MISSING


def declared(kind: type) -> dict[str, Declared]:
    """The parameters of a dataclass, its bases' included, under the names of their flags."""
    return _declared(kind)


@cache
def _declared(kind: type) -> dict[str, Declared]:
    found = {}
    for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
        # A subclass that only gives an attribute another default keeps its base's Parameter.
        annotations = (_annotation(base, field.name) for base in kind.__mro__)
        notes = (note for given in annotations for note in getattr(given, "__metadata__", ()))
        if parameter := next((note for note in notes if isinstance(note, Parameter)), None):
            found[parameter.flag or field.name] = Declared(field.name, parameter, field.default)
    return found


def check_declared(owner: object) -> None:
    for name, (attribute, parameter, default) in declared(type(owner)).items():
        value = getattr(owner, attribute)
        if not (value is None and default is None):
            parameter.check(parameter.called or name.replace("_", " "), value)


def _annotation(kind: type, name: str) -> object:
    """A field's annotation. If postponed it is text, and may name what was not imported."""
    given = inspect.get_annotations(kind).get(name)
    if isinstance(given, str):
        with contextlib.suppress(NameError, AttributeError, TypeError, SyntaxError):
            return get_type_hints(kind, include_extras=True)[name]
    return given
