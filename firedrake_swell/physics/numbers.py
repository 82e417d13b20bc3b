"""Objects whose numeric attributes become Constants in the forms."""

import copy
import dataclasses
from numbers import Real
from typing import Any, Self

from .. import checks

Expr = Any
Form = Any


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


class HasNumbers:
    def numbers(self) -> dict[str, float]:
        """The numeric attributes. They can change without anything being compiled again."""
        return {name: float(value) for name, value in vars(self).items() if is_number(value)}

    def checked(self, **values: Any) -> Self:
        """A copy with other numbers, which have passed the checks of the class."""
        for name, value in values.items():
            checks.number(name, value)
        if dataclasses.is_dataclass(self):
            return dataclasses.replace(self, **values)
        return self.with_values(**values)

    def with_values(self, **values: Any) -> Self:
        """A copy with other attributes, unchecked, so that they may be UFL."""
        other = copy.copy(self)
        vars(other).update(values)
        return other
