"""What kind of test some rows are, by what their data show, and the values that they give."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...textfiles import printable
from . import headings as h
from .columns import NAME_THEM, Columns

STEADY = 1.05  # a setting that stays within this factor was not swept
CREEP = 1.01  # nor was a stress: a paste's can be nearly level
MISMATCH = 1.1  # between a viscosity and the stress over the rate, beyond any rounding
MODULI = (h.STORAGE, h.LOSS, h.MODULUS)
AT_ONE_RATE = "at one shear rate"
ONE_RATE = "a start-up test, at one shear rate or one rate of extension"
# RepTate tells what its unnamed columns hold by the file's ending.
ENDINGS = dict.fromkeys((".shear", ".shearxs", ".uext"), ONE_RATE)
ENDINGS |= {".gt": "a stress relaxation test", ".creep": "a creep test"}
_STATED_RATE = re.compile(
    r"(^|[;,#] *)([ge]dot|(shear |strain |extension )?rate) *[=:] *\.?\d", re.I
)
# The titles of steps that only prepare a sample, or that hold one setting.
PREPARING = re.compile(
    r"pre[- ]?(shear|mix|cisaill)|vorscher|conditioning|equilibrat|\b(rest|repos|ruhe|hold|creep"
    r"|recovery|relaxation|start[- ]?up|stress growth)\b",
    re.IGNORECASE,
)


@dataclass
class Step:
    """One step of a procedure: some `rows` of a table, and what was `assumed` to read them."""

    columns: Columns
    named: dict[str, int]
    rows: np.ndarray
    name: str = ""  # that which a column gives it
    title: str = ""  # that, or else its table's
    assumed: list[str] = field(default_factory=list)

    @cached_property
    def places(self) -> dict[str, int]:
        """The columns that it uses. Instruments leave the others empty, or fill them with zeros."""
        filled = {r: k for r, k in self.named.items() if self.columns.filled(k)[self.rows].any()}
        # An instrument has one column for the strain of a flow, and one for an oscillation's.
        strains = (k for k, own in enumerate(self.columns.headings) if own.role == h.STRAIN)
        for place in (k for k in strains if self.columns.filled(k)[self.rows].any()):
            filled[h.STRAIN] = place
        if not filled.keys() & {*MODULI, h.COMPLEX_VISCOSITY} and len(filled) > 1:
            return filled
        return filled | {role: self.named[role] for role in MODULI[:2] if role in self.named}

    @property
    def oscillates(self) -> bool:
        have = self.places.keys()
        viscous = h.COMPLEX_VISCOSITY in have and have & {h.OMEGA, h.FREQUENCY}
        return bool(have & {*MODULI} or viscous)

    def temperatures(self) -> np.ndarray | None:
        """Each row's in kelvin, if a column has them."""
        return self.in_si(h.TEMPERATURE) if h.TEMPERATURE in self.named else None

    def numbers(self, *roles: str) -> np.ndarray:
        """The values of the first of these columns that it has, in the file's units, or NaN."""
        for role in (role for role in roles if role in self.places):
            return self.columns.numbers(self.places[role], strict=False)[self.rows]
        return np.full(len(self.rows), np.nan)

    def in_si(self, role: str) -> np.ndarray:
        values = self.columns.in_si(self.named[role], self.rows)
        if h.USUAL[role] != "1" and not self.columns.stated_unit(self.named[role]):
            self.assumed.append(f"{role} in {h.USUAL[role]}")
        return values

    @property
    def setting(self) -> np.ndarray:
        """The frequency, or the shear rate."""
        if self.oscillates:
            return self.numbers(h.OMEGA, h.FREQUENCY)
        if h.RATE in self.places:
            return self.numbers(h.RATE)
        return self.numbers(h.STRESS) / self.numbers(h.VISCOSITY)

    @property
    def response(self) -> np.ndarray:
        """A modulus, or the stress."""
        if self.oscillates:
            return self.numbers(h.LOSS, *MODULI, h.COMPLEX_VISCOSITY)
        if h.VISCOSITY in self.places and h.STRESS not in self.places:
            return self.numbers(h.VISCOSITY) * self.numbers(h.RATE)
        return self.numbers(h.STRESS)


def stated_kind(path: Path, above: list[str], width: int) -> str:
    """The kind of test that a file states, if its table has no known headings and is no sweep."""
    one_rate = any(_STATED_RATE.search(line[:500]) for line in above[-20:])
    if re.match(r"G(pp?|'+)(?![a-z])", path.stem) and width == 2:
        return "one modulus alone, by its name"
    return ENDINGS.get(path.suffix.lower(), ONE_RATE * one_rate)


def unsuitable(step: Step) -> str:
    """A description of a step that is of no use for a fit."""
    have = step.places.keys()
    if step.oscillates:
        return _oscillation(step)
    if len(have & {h.RATE, h.VISCOSITY, h.STRESS}) >= 2:
        return _flow(step)
    if len(step.named.keys() & {h.RATE, h.VISCOSITY, h.STRESS}) >= 2:
        empty = sorted(step.named.keys() & {h.RATE, h.VISCOSITY, h.STRESS} - have)[0]
        return f"a rest, or a step whose {empty.replace('_', ' ')} is empty or zero"
    if h.TIME in have and have & {h.VISCOSITY, h.STRESS}:
        return "a start-up test or another course in time, with no column for the shear rate"
    headings = step.columns.headings[:8]
    names = ", ".join(repr(printable(own.text, 24)) for own in headings if own.text)
    return f"a table of {names}, without a shear rate and a viscosity or a stress. {NAME_THEM[:-1]}"


def _oscillation(step: Step) -> str:
    have = step.places.keys()
    if _spread(step.setting) < STEADY:
        sweeps = [
            ("amplitud" in step.title.lower(), "an amplitude"),
            (
                _spread(step.numbers(h.STRAIN), 0.1) > 1.5 < _spread(step.numbers(h.STRAIN)),
                "an amplitude",
            ),
            (np.ptp(np.nan_to_num(step.numbers(h.TEMPERATURE))) > 3, "a temperature"),
            (_spread(step.numbers(h.STRESS), 0.1) > 1.5 and h.STRAIN not in have, "an amplitude"),
            (_spread(step.numbers(h.TIME)) > 1, "a time"),
        ]
        other = "an oscillation at one frequency, or with no column for it"
        return next((f"{name} sweep" for holds, name in sweeps if holds), other)
    sized, angled = have & {h.MODULUS, h.COMPLEX_VISCOSITY}, have & {h.PHASE, h.LOSS_FACTOR}
    if have >= {h.STORAGE, h.LOSS} or (sized and angled):
        return ""
    return (
        "a frequency sweep that lacks G' or G''. By the rule of Cox and Merz, --columns can "
        "name its angular frequency shear_rate and its complex viscosity viscosity"
    )


def _flow(step: Step) -> str:
    known = np.isfinite(step.setting * step.response)
    rate, stress = step.setting[known], step.response[known]
    if len(rate) < 2:
        return ""
    long = len(rate) >= 5
    if _spread(rate, 0.2 * long) < STEADY and np.median(np.abs(rate)):
        grows = h.TIME in step.places and abs(stress[0]) < 0.5 * abs(np.median(stress))
        return f"a {'start-up test' if grows else 'hold'} {AT_ONE_RATE}"
    if not np.median(np.abs(stress)) or not np.median(np.abs(rate)):
        return "a rest"
    if long and _spread(stress, 0.1) < CREEP:
        return "a creep test, at one stress"
    sizes = np.abs(rate)
    steps = np.sign(np.diff(sizes))
    steady = abs(steps.mean()) > 0.8 and _spread(rate) > 3
    if PREPARING.search(step.title) and not (steady and _rank_correlation(rate, stress) > 0.9):
        return "a rest, a hold or a pre-shear"
    # The rate of a sample at rest is noise, which follows neither the row before nor the stress.
    erratic = _rank_correlation(rate[1:], rate[:-1]) < 0.5 or np.mean(rate <= 0) > 0.3
    if long and erratic and _rank_correlation(rate, stress) < 0.6:
        return "a rest or a relaxation, whose shear rate is noise"
    return ""


def _spread(values: np.ndarray, trimmed: float = 0.0) -> float:
    """The largest size over the smallest, without that share of the rows at each end."""
    sizes = np.sort(np.abs(values[np.isfinite(values)]))
    skipped = int(trimmed * len(sizes))
    return float(sizes[-1 - skipped] / sizes[skipped]) if sizes.any() else 1.0


def _rank_correlation(one: np.ndarray, other: np.ndarray) -> float:
    """Spearman's rank correlation coefficient."""
    ranks = [np.searchsorted(np.sort(own), own) for own in (one, other)]
    return float(np.corrcoef(ranks).flat[1]) if min(map(np.ptp, ranks)) else 0.0


def moduli(step: Step) -> np.ndarray:
    places = step.places
    found = _readable(step, (h.OMEGA, h.FREQUENCY), 1, lazily=True)
    (omega,) = found.values()
    if places.keys() >= {h.STORAGE, h.LOSS}:
        return np.column_stack([omega, step.in_si(h.STORAGE), step.in_si(h.LOSS)])
    size = step.in_si(h.MODULUS) if h.MODULUS in places else omega * step.in_si(h.COMPLEX_VISCOSITY)
    angle = step.in_si(h.PHASE) if h.PHASE in places else np.arctan(step.in_si(h.LOSS_FACTOR))
    return np.column_stack([omega, size * np.cos(angle), size * np.sin(angle)])


def flow_curve(step: Step) -> np.ndarray:
    found = _readable(step, (h.RATE, h.VISCOSITY, h.STRESS), 2)
    if h.RATE not in found:
        return np.column_stack([found[h.STRESS] / found[h.VISCOSITY], found[h.VISCOSITY]])
    rate = found[h.RATE]
    if h.VISCOSITY not in found:
        return np.column_stack([rate, found[h.STRESS] / rate])
    ratios = rate * found[h.VISCOSITY] / found.get(h.STRESS, np.nan)
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    ratio = np.median(ratios) if len(ratios) else 1
    if not 1 / MISMATCH < ratio < MISMATCH:
        raise InputError(
            f"Its viscosity is {ratio:.3g} times its stress over its shear rate, so a unit or a "
            "column is not what it seems. Give --units, as in 'viscosity=mPa*s', or --columns."
        )
    return np.column_stack([rate, found[h.VISCOSITY]])


def _readable(
    step: Step, roles: tuple[str, ...], needed: int, lazily: bool = False
) -> dict[str, np.ndarray]:
    """The columns of these `roles` that can be read. A fault counts only if too few are left."""
    found, faults = dict[str, np.ndarray](), []
    for role in (role for role in roles if role in step.places):
        if lazily and len(found) == needed:
            break
        try:
            found[role] = step.in_si(role)
        except InputError as fault:
            faults.append(fault)
    if len(found) < needed:
        raise faults[0]
    return found


def assumptions(step: Step) -> tuple[str, ...]:
    columns, places, found = step.columns, step.places, [*step.columns.doubts]
    if columns.guessed:
        roles = ", ".join(sorted(places, key=lambda role: places[role]))
        found.append(f"The columns have no names, and were assumed to be {roles}. See --columns.")
    if step.assumed:
        units = ", ".join(dict.fromkeys(step.assumed))
        found.append(f"Where the file gives no unit, these were assumed: {units}. See --units.")
    return tuple(found)
