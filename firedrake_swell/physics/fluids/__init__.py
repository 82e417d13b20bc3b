"""The fluids. Every module of this folder is read, so a new law needs only a file here."""

import pkgutil
from importlib import import_module

from .base import (
    SHEAR_RATE_FLOOR,
    Fluid,
    GeneralisedNewtonian,
    SimpleShear,
    elementwise,
    shear_rate_of,
)
from .newtonian import Newtonian
from .plateau import Carreau, CarreauYasuda, Cross
from .power_law import PowerLaw

__all__ = [
    "SHEAR_RATE_FLOOR",
    "Carreau",
    "CarreauYasuda",
    "Cross",
    "Fluid",
    "GeneralisedNewtonian",
    "Newtonian",
    "PowerLaw",
    "SimpleShear",
    "elementwise",
    "shear_rate_of",
]

for _module in pkgutil.iter_modules(__path__):
    import_module(f".{_module.name}", __name__)
