"""Extrudate swell and other free-surface flows, by spectral/hp elements in Firedrake."""

import lazy_loader

from . import _released  # noqa: F401
from .compatibility import require_firedrake

__version__ = "0.1.0"

# The public names are listed in __init__.pyi, where editors and type checkers find them. Each is
# imported on first use, so that the command line can answer without Firedrake.
_load, _, __all__ = lazy_loader.attach_stub(__name__, __file__)
_WITHOUT_FIREDRAKE = (
    "Die",
    "InputError",
    "SolverError",
    "SwellWarning",
    "FluidFit",
    "fit_fluid",
    "Section",
    "plot_section",
)


def __getattr__(name: str) -> object:
    if name in __all__ and name not in _WITHOUT_FIREDRAKE:
        require_firedrake()
    if name not in __all__ and name[:1].isupper():  # a fluid needs no line in the stub to be found
        from .physics.fluids.catalogue import CATALOGUE

        for entry in (entry for entry in CATALOGUE.values() if entry.kind.__name__ == name):
            return entry.kind
    return _load(name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
