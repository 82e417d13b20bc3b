"""The fluids that a flag or a case file can name."""

import dataclasses
import re
from collections.abc import Callable, Mapping
from functools import lru_cache, wraps
from typing import Any, NamedTuple, TypeVar

from ..modes import MODES
from ..parameters import Declared, declared
from .base import Fluid

T = TypeVar("T")
F = TypeVar("F", bound=type[Fluid])


class Entry(NamedTuple):
    """A class, and those of its arguments that the name settles."""

    kind: type[Fluid]
    fixed: Mapping[str, Any]

    @property
    def parameters(self) -> dict[str, Declared]:
        return {n: own for n, own in declared(self.kind).items() if own.attribute not in self.fixed}

    @property
    def takes_modes(self) -> bool:
        return MODES in getattr(self.kind, "__dataclass_fields__", ())

    def build(self, values: Mapping[str, Any]) -> Fluid:
        """The fluid, from those of `values` that are its own."""
        own = {d.attribute: values[name] for name, d in self.parameters.items() if name in values}
        own |= {MODES: values[MODES]} if self.takes_modes and MODES in values else {}
        return self.kind(**own, **self.fixed)


CATALOGUE: dict[str, Entry] = {}


def register_fluid(name: str, **fixed: Any) -> Callable[[F], F]:
    """A decorator that makes a fluid's dataclass known to `--fluid` and to case files.

    Each attribute that is annotated with a `Parameter` becomes a flag and a key.

    Parameters
    ----------
    name
        As it will be typed: lower case, with hyphens.
    **fixed
        Arguments of the class that go with this name.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> from typing import Annotated
    >>> from firedrake_swell import GeneralisedNewtonian, Parameter
    >>> @register_fluid("levelling")
    ... @dataclass(frozen=True)
    ... class Levelling(GeneralisedNewtonian):
    ...     onset: Annotated[float, Parameter("where it thins", positive=True, unit="1/s")]
    ...
    ...     def viscosity_at(self, shear_rate):
    ...         return 0.5 + 0.5 / (1 + shear_rate / self.onset)
    >>> Levelling(onset=2).name
    'levelling'
    """
    if not isinstance(name, str) or not re.fullmatch("[a-z][a-z0-9-]*", name):
        raise TypeError(f'register_fluid needs a name such as "power-law", not {name!r}.')

    def register(kind: F) -> F:
        if "__dataclass_fields__" not in vars(kind):
            raise TypeError(f"Put @dataclass(frozen=True) between register_fluid and {kind}.")
        entry, before = Entry(kind, fixed), CATALOGUE.get(name)
        if before and _path(before.kind) != _path(kind):  # a notebook may run its cell again
            raise TypeError(f"The name {name!r} belongs to {_path(before.kind)}.")
        given = {d.attribute for d in entry.parameters.values()} | fixed.keys()
        for field in dataclasses.fields(kind):  # type: ignore[arg-type]
            if field.name not in given and field.default is field.default_factory:  # both missing
                raise TypeError(f"{kind.__name__}.{field.name} needs a Parameter or a default.")
        CATALOGUE[name] = entry
        if not fixed:
            kind.registered_name = (kind, name)
        return kind

    return register


def cached_by_catalogue(table: Callable[[], dict[str, T]]) -> Callable[[], dict[str, T]]:
    """Keep a `table` until another fluid is registered, as a script may do at any time."""
    kept = lru_cache(maxsize=1)(lambda _: table())
    return wraps(table)(lambda: dict(kept(tuple((n, e.kind) for n, e in CATALOGUE.items()))))


def _path(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"
