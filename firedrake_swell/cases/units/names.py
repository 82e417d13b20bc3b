"""What the name of a unit can mean, on a data sheet as well as to Pint."""

import math
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import pint

DIMENSIONS = ("[mass]", "[length]", "[time]")
# The powers of all other dimensions are folded into one number, with these weights.
OTHERS = {"[temperature]": 1, "[substance]": 100}

# These mean what they say, and no other reading is tried.
EXACT = (
    "m dm cm mm μm um nm in ft s ms μs us min h g mg dg Mg t L l mL ml μL μl uL ul cc "
    "Pa mPa dPa hPa kPa MPa GPa bar mbar psi atm torr N mN dyn kgf lbf J mJ erg P cP St cSt "
    "K kJ W mW kW mol kmol cal kcal Btu"
)
# Pint lacks these, or takes them for something else: gr for the grain, cp for the cup.
SHOP_FLOOR = {
    "g": ("g", "standard_gravity"),
    "kg kgs kilo kilos": ("kg", "kgf"),
    "lb lbs": ("lb", "lbf"),
    "lbm": ("lb",),
    "kp": ("kgf",),
    "gr grs gm gms": ("g",),
    "mt MT mton tonne tonnes": ("tonne",),
    "ton tons T": ("tonne", "short_ton"),
    "mil mils": ("thou",),
    "u μ mic": ("μm",),
    "mtr mtrs": ("m",),
    "ms": ("ms", "m s"),
    "sec secs": ("s",),
    "mins": ("min",),
    "mn": ("min", "mN"),
    "hr hrs": ("h",),
    "lt ltr ltrs lit": ("L",),
    "ccm": ("cc", "cc/min"),
    "cbm": ("m^3",),
    "cuin": ("in^3",),
    "cuft": ("ft^3",),
    "sqin": ("in^2",),
    "gal gals gallon gallons": ("US_liquid_gallon",),
    "cp cps cPs cPo": ("cP",),
    "cs cS cst": ("cSt",),
    "Pl": ("Pa*s",),
    "psig psid": ("psi",),
    "barg": ("bar",),
    "lpm": ("L/min",),
    "lph": ("L/h",),
    "gpm": ("US_liquid_gallon/min", "g/min"),
    "gph": ("US_liquid_gallon/h", "g/h"),
    "pph": ("lb/h",),
    "tph": ("tonne/h", "short_ton/h"),
    "mpm": ("m/min",),
    "fpm": ("ft/min",),
    "ipm": ("in/min",),
    "ips": ("in/s",),
    "C": ("K",),
    "F": ("degR",),
    "centigrade": ("K",),
}
# Symbols that people run together, as in mPas, Nsm-2 and kgm-3.
JOINED = "kg g mm cm m mL ml L l Pa mPa dPa kPa MPa N mN s min h K W mW kW J kJ mol"


class Meaning(NamedTuple):
    """A unit's name, its size in SI units, and its powers of mass, length and time."""

    name: str
    size: float
    powers: tuple[float, ...]


Product = tuple[Meaning, ...]


def meanings(word: str) -> list[Product]:
    """Every way to read `word`, as one unit or as several that were run together."""
    table = _table()
    if word in table:
        return table[word]
    found = [way for known, ways in table.items() if known.lower() == word.lower() for way in ways]
    found += _run_together(word)  # Nm is a newton and a metre before it is a miscased nanometre
    # Pint reads Pas as the plural of Pa, and Mm as the megametre. Its reading is one among others.
    by_pint = _meaning(word) or _meaning(word.lower())
    return [*found, (by_pint,)] if by_pint else found


def _run_together(word: str, before: Product = ()) -> Iterator[Product]:
    if not word and len(before) > 1:
        yield before
    for symbol in JOINED.split():
        unit = _table()[symbol][0][0]
        # m m^2 would turn a mistaken mm2 into a volume.
        repeated = any(unit.powers == earlier.powers for earlier in before)
        # The milli or mega before Pa is told apart by its case, if that is Pa's own.
        miscased = "Pa" in symbol and "Pa" in word and not word.startswith(symbol)
        if word.lower().startswith(symbol.lower()) and not repeated and not miscased:
            yield from _run_together(word[len(symbol) :], (*before, unit))


@cache
def _table() -> dict[str, list[Product]]:
    names = {symbol: (symbol,) for symbol in EXACT.split()} | {
        word: readings for words, readings in SHOP_FLOOR.items() for word in words.split()
    }
    return {
        word: [tuple(filter(None, map(_meaning, reading.split()))) for reading in readings]
        for word, readings in names.items()
    }


@cache
def _meaning(name: str) -> Meaning | None:
    try:
        zero, unit, two = (_registry().Quantity(n, name).to_base_units() for n in (0.0, 1.0, 2.0))
    except Exception:  # Pint has no one exception for text that it cannot read
        return None
    if not unit.dimensionality:  # a constant such as pi, or an angle, would pass as a factor
        return None
    # Within a unit, a degree Celsius is a difference. A decibel is no factor at all.
    size = float(unit.magnitude - zero.magnitude)
    if not math.isclose(two.magnitude - unit.magnitude, size, rel_tol=1e-9):
        return None
    size = float(f"{size:.12g}") if zero.magnitude else size
    others = sum(
        power * OTHERS.get(kind, 1e4)
        for kind, power in unit.dimensionality.items()
        if kind not in DIMENSIONS
    )
    powers = (*(unit.dimensionality[kind] for kind in DIMENSIONS), others)
    return Meaning(name.replace("_", " "), size, powers)


@cache
def _registry() -> "pint.UnitRegistry":
    import pint  # slow to import and to set up, and most runs have no units

    return pint.UnitRegistry()
