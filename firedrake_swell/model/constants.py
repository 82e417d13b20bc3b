"""The numbers of a problem, each in a Constant, so that changing one compiles nothing."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

import firedrake as fd
from pyadjoint import no_annotations

from ..physics.numbers import Expr, HasNumbers

Owner = TypeVar("Owner", bound=HasNumbers)


class Numbers:
    """Holds each number in `values`, and in one of `constants` under the same name."""

    def __init__(self, values: dict[str, float]) -> None:
        self.values = values
        self.constants = {name: named_constant(name, value) for name, value in values.items()}

    @no_annotations
    def assign(self, values: Mapping[str, float]) -> None:
        for name, value in values.items():
            self.values[name] = float(value)
            self.constants[name].assign(value)

    @contextmanager
    def at(self, values: Mapping[str, float]) -> Iterator[None]:
        """Assign `values` for a while."""
        before = dict(self.values)
        self.assign(values)
        try:
            yield
        finally:
            self.assign(before)


def with_numbers(owner: Owner, values: Mapping[str, Expr], suffix: str = "") -> Owner:
    """A copy of `owner` that takes its numbers from `values`, where their names have `suffix`."""
    return owner.with_values(**{name: values[name + suffix] for name in owner.numbers()})


def named_constant(name: str, value: float) -> fd.Constant:
    """A Constant that leaves a form's signature alone whatever its value."""
    return _NamedConstant(float(value), name=name)


class _NamedConstant(fd.Constant):
    # UFL sorts the operands of a sum by repr, and Firedrake's repr starts with the value: another
    # value would give another signature, and so compile the same kernel again.
    def __repr__(self) -> str:
        return f"Constant(name={self.name!r})"
