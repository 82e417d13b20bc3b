"""The released table of the report's symbols, which each `Parameter` now has for itself."""

from ..die.shape import Die
from ..physics.fluids.catalogue import CATALOGUE
from ..physics.parameters import declared
from ..swell.case import Case

GROUPS = {
    name: own.parameter.symbol
    for kind in (Case, Die, *(entry.kind for entry in CATALOGUE.values()))
    for name, own in declared(kind).items()
    if own.parameter.symbol
}
