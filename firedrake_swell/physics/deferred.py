"""NumPy and UFL, imported on first use.

The command reads the fluids' files for their flags, and `--help` should not wait for these.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["np", "ufl"]


class _Deferred:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> object:
        vars(self)[attribute] = found = getattr(import_module(self._name), attribute)
        return found


if TYPE_CHECKING:
    import numpy as np
    import ufl
else:
    np, ufl = _Deferred("numpy"), _Deferred("ufl")
