"""Released tables, whose contents are now declared beside the classes that they describe."""

from ..cases.keys.options import options
from ..cases.units.quantities import quantity_keys
from ..die.shape import Die
from ..physics.fluids.catalogue import CATALOGUE
from ..physics.parameters import declared
from ..swell.kinds import kind_of

DIE_INPUTS = {name: found.attribute for name, found in declared(Die).items()}
OPTIONS = options()
FLUIDS = {
    name: (
        entry.kind.__name__,
        tuple(flag for flag, found in entry.parameters.items() if found.needed),
        tuple(flag for flag, found in entry.parameters.items() if not found.needed),
    )
    for name, entry in CATALOGUE.items()
}
QUANTITIES = {name: key.unit for name, key in quantity_keys().items() if name not in OPTIONS}
EITHER = {name: key.unit for name, key in quantity_keys().items() if name in OPTIONS}
MAY_BE_ZERO = tuple(name for name in QUANTITIES if not quantity_keys()[name].positive)
GROUPS = {"reynolds": "density", "capillary": "surface_tension", "slip": "slip_length"} | {
    name: found.parameter.quantity
    for entry in CATALOGUE.values()
    for name, found in entry.parameters.items()
    if found.parameter.quantity
}


def check_steady_only(die: Die, method: str, stability: bool = False) -> None:
    kind_of(die).check_method(method, stability)
