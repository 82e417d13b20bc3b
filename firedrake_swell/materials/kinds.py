"""What kind of test some columns are, and the rows that they give."""

import numpy as np

from ..errors import InputError
from ..textfiles import printable
from . import headings as h
from .columns import NAME_THEM, Columns

STEADY = 1.05  # a setting that stays within this factor was not swept
MISMATCH = 1.1  # between a viscosity and the stress over the rate, beyond any rounding


def oscillates(places: dict[str, int]) -> bool:
    return bool(places.keys() & {h.STORAGE, h.LOSS, h.MODULUS}) or (
        h.COMPLEX_VISCOSITY in places and bool(places.keys() & {h.OMEGA, h.FREQUENCY})
    )


def unsuitable(columns: Columns, places: dict[str, int]) -> str:
    """What a table is, if it is of no use for a fit."""

    def varies(*roles: str) -> bool:
        found = [columns.numbers(places[role]) for role in roles if role in places][:1]
        values = np.abs(found[0][np.isfinite(found[0])]) if found else np.zeros(0)
        return len(values) > 1 and bool(values.max() > STEADY * values.min())

    have = places.keys()
    if oscillates(places):
        sized, angled = have & {h.MODULUS, h.COMPLEX_VISCOSITY}, have & {h.PHASE, h.LOSS_FACTOR}
        if not varies(h.OMEGA, h.FREQUENCY):
            sweeps = {
                h.STRAIN: "an amplitude",
                h.TEMPERATURE: "a temperature",
                h.STRESS: "an amplitude",
                h.TIME: "a time",
            }
            return next(
                (f"{s} sweep" for r, s in sweeps.items() if varies(r)),
                "an oscillation at one frequency, or with no column for it",
            )
        if have >= {h.STORAGE, h.LOSS} or (sized and angled):
            return ""
        return (
            "a frequency sweep that lacks G' or G''. By the rule of Cox and Merz, --columns can "
            "name its angular frequency shear_rate and its complex viscosity viscosity"
        )
    if len(have & {h.RATE, h.VISCOSITY, h.STRESS}) >= 2:
        return "" if varies(h.RATE, h.STRESS) else "a test at one shear rate"
    names = ", ".join(repr(printable(own.text, 24)) for own in columns.headings[:8] if own.text)
    return f"a table of {names}, without a shear rate and a viscosity or a stress. {NAME_THEM[:-1]}"


def moduli(columns: Columns, places: dict[str, int]) -> np.ndarray:
    def column(role: str) -> np.ndarray:
        return columns.in_si(places[role])

    omega = column(h.OMEGA if h.OMEGA in places else h.FREQUENCY)
    if places.keys() >= {h.STORAGE, h.LOSS}:
        return np.column_stack([omega, column(h.STORAGE), column(h.LOSS)])
    size = column(h.MODULUS) if h.MODULUS in places else omega * column(h.COMPLEX_VISCOSITY)
    angle = column(h.PHASE) if h.PHASE in places else np.arctan(column(h.LOSS_FACTOR))
    return np.column_stack([omega, size * np.cos(angle), size * np.sin(angle)])


def flow_curve(columns: Columns, places: dict[str, int]) -> np.ndarray:
    roles = (h.RATE, h.VISCOSITY, h.STRESS)
    rate, viscosity, stress = (columns.in_si(places[r]) if r in places else None for r in roles)
    if rate is None or viscosity is None:
        assert stress is not None
        rate = stress / viscosity if rate is None else rate
        return np.column_stack([rate, stress / rate])
    ratios = np.zeros(0) if stress is None else rate * viscosity / stress
    ratio = np.median(ratios[ratios > 0]) if (ratios > 0).any() else 1
    if not 1 / MISMATCH < ratio < MISMATCH:
        raise InputError(
            f"Its viscosity is {ratio:.3g} times its stress over its shear rate, so a unit or a "
            "column is not what it seems. Give --units, as in 'viscosity=mPa*s', or --columns."
        )
    return np.column_stack([rate, viscosity])


def assumptions(columns: Columns, places: dict[str, int]) -> tuple[str, ...]:
    found = []
    if columns.guessed:
        roles = ", ".join(sorted(places, key=lambda role: places[role]))
        found.append(f"The columns have no names, and were assumed to be {roles}. See --columns.")
    if units := [f"{r} in {unit}" for r, unit in columns.assumed.items() if r != h.LOSS_FACTOR]:
        found.append(
            f"Where the file gives no unit, these were assumed: {', '.join(units)}. See --units."
        )
    if h.RATE in places and "apparent" in columns.headings[places[h.RATE]].text.lower():
        found.append(
            "The apparent shear rate was taken as it is, without Rabinowitsch's correction."
        )
    return tuple(found)
