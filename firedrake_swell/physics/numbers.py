"""Objects whose numeric attributes become Constants in the forms."""

import copy
import dataclasses
from numbers import Real
from typing import Any, Self, TypeAlias

from .. import checks

# A law is given floats, arrays and UFL in turn, and UFL adds its operators at run time, where a
# type checker cannot see them. These names are for the reader.
Expr: TypeAlias = Any
Form: TypeAlias = Any


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


class HasNumbers:
    def numbers(self) -> dict[str, float]:
        """The numeric attributes. They can change without anything being compiled again."""
        return {name: float(value) for name, value in vars(self).items() if is_number(value)}

    def checked(self, **values: float) -> Self:
        """A copy with other numbers, which have passed the checks of the class."""
        for name, value in values.items():
            checks.number(name, value)
        if dataclasses.is_dataclass(self):
            return dataclasses.replace(self, **values)
        return self.with_values(**values)

    def with_values(self, **values: Expr) -> Self:
        """A copy with other attributes, unchecked, so that they may be UFL."""
        other = copy.copy(self)
        vars(other).update(values)
        return other
