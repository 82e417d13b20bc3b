"""Holding start-up tests against the linear curve of the spectrum, on which each must begin.

That shows a stress that is headed as a viscosity, a wrong temperature, and which flow it is.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...physics.shift import Shift
from ..readers.measurement import CALLED, EXTENSION, START_UP, Measurement
from .experiments.start_up import linear_viscosity, strains
from .material import Material
from .time_temperature_shift import APART, celsius

# The strains between which a melt is linear enough, and a rheometer has come up to speed.
LINEAR = {EXTENSION: (0.05, 0.5), START_UP: (0.02, 1.0)}
# Misses in the logarithm: one that draws a warning, one that is refused, and what a reading must
# gain for each thing in which it goes against the file. They are judgements.
DOUBTFUL, REFUSED, AGAINST_THE_FILE = 0.2, 0.35, 0.08
ENERGIES = np.geomspace(15e3, 300e3, 300)  # in J/mol: the activation energies of melts


class Reading(NamedTuple):
    """One way to take some tests. Their values are `swapped` between a stress and a viscosity.

    If they are `mislabelled`, they are at the spectrum's temperature whatever they say. A `factor`
    other than 1 is a shift that the spectrum does not have.
    """

    kind: str
    swapped: bool = False
    mislabelled: bool = False
    factor: float = 1.0

    def of(self, test: Measurement) -> Measurement:
        time, viscosity, rate = test.rows.T
        if self.swapped:
            viscosity = viscosity * rate ** (-1 if "viscosity" in test.says else 1)
        rows = np.column_stack([time / self.factor, viscosity / self.factor, rate * self.factor])
        test = replace(test, rows=rows, kind=self.kind, what=f"a {CALLED[self.kind]}")
        return (
            replace(test, kelvins=None, label=None)
            if self.mislabelled or self.factor != 1
            else test
        )


def reconciled(tests: list[Measurement], spectrum: Material) -> list[Measurement]:
    """The tests as the linear curve shows them. One that it cannot explain gets a `fault`.

    Those that say the same of themselves are judged together.
    """

    def claims(test: Measurement) -> tuple[object, ...]:
        return test.kind, test.says, round(np.nan_to_num(test.temperatures.mean()) / APART)

    found = {}
    for claim in dict.fromkeys(map(claims, tests)):
        alike = [test for test in tests if claims(test) == claim]
        together = _best(alike, spectrum)
        for test in alike:
            fits = _miss(together.of(test), spectrum) < REFUSED
            found[test] = _taken(test, together if fits else _best([test], spectrum), spectrum)
    return [found[test] for test in tests]


def _best(tests: list[Measurement], spectrum: Material) -> Reading:
    def score(reading: Reading) -> float:
        named = bool(tests[0].says - {"flow"})
        against = (
            (named + 1) / 2 * reading.swapped + reading.mislabelled + (reading.factor != 1) * 1.5
        )
        misses = [_miss(reading.of(test), spectrum) for test in tests]
        return float(np.mean(misses)) + AGAINST_THE_FILE * (
            against + (reading.kind != tests[0].kind)
        )

    return min(_readings(tests[0], spectrum), key=score)


def _readings(test: Measurement, spectrum: Material) -> Iterator[Reading]:
    kinds = [test.kind] if "flow" in test.says else [START_UP, EXTENSION]
    kelvin, reference = test.temperatures.mean(), spectrum.reference
    differs = bool(reference and abs(kelvin - reference) > APART)
    for kind, swapped in itertools.product(kinds, (False, True)):
        if not differs or spectrum.shift:
            yield Reading(kind, swapped)
        if differs:
            yield Reading(kind, swapped, mislabelled=True)
        if differs and reference and not spectrum.shift:
            logarithms = (Shift.arrhenius(own, reference).logarithm(kelvin) for own in ENERGIES)
            yield from (Reading(kind, swapped, factor=math.exp(own)) for own in logarithms)


def _ratios(test: Measurement, spectrum: Material) -> np.ndarray:
    """The logarithms of the data over the linear curve, where they should be on it."""
    (least, most), strain = LINEAR[test.kind], strains(test)
    rows = np.flatnonzero((strain >= least) & (strain <= most))
    rows = rows if len(rows) > 2 else np.argsort(strain)[:3]
    factors = spectrum.time_factors(test.temperatures[rows])
    time, viscosity, rate = test.rows[rows].T
    # Even at these strains, any melt hardens in extension as Lodge's rubber-like liquid does.
    terms = ((2, 2 * rate * factors), (1, -rate * factors)) if test.kind == EXTENSION else ((1, 0),)
    linear = sum(weight * linear_viscosity(spectrum, time / factors, own) for weight, own in terms)
    return np.log(viscosity / (factors * linear))


def _miss(test: Measurement, spectrum: Material) -> float:
    return float(np.median(np.abs(_ratios(test, spectrum))))


def _taken(test: Measurement, reading: Reading, spectrum: Material) -> Measurement:
    taken, notes = reading.of(test), []
    if (miss := _miss(taken, spectrum)) > REFUSED:
        ratio = float(f"{math.exp(np.median(_ratios(test, spectrum))):.2g}")
        fault = (
            f"At small strains it is {ratio:g} times the linear curve of the frequency sweep, on "
            "which a start-up test must begin. Check its units, its rate and its temperature."
        )
        return replace(test, fault=fault)
    flow = "extension" if reading.kind == EXTENSION else "shear"
    start = f"By the sweep's linear curve, the start-up of {flow}"
    said, other = ("viscosity", "stress") if "viscosity" in test.says else ("stress", "viscosity")
    if reading.swapped and said in test.says:
        notes.append(f"{start} has the {other}, although its heading says {said}. It was taken so.")
    elif not test.says - {"flow"}:
        held = "viscosity in Pa s" if reading.swapped else "stress in Pa"
        notes.append(f"{start} has the {held}. Its column has no name.")
    if "flow" not in test.says:
        notes.append(f"A start-up test does not name its flow. By the linear curve it is {flow}.")
    if reading.mislabelled or reading.factor != 1:
        stated, own = celsius(test.temperatures.mean()), celsius(spectrum.reference or 0)
        shifted = (
            f"{start} at {stated} was shifted to {own}, with a factor of {reading.factor:.2g}."
        )
        wrong = f"{start} was measured at {own}, although it says {stated}. It was taken so."
        notes.append(wrong if reading.mislabelled else shifted)
    if miss > DOUBTFUL:
        notes.append(
            f"The start-up of {flow} at {test.rows[0, 2]:.3g} 1/s begins {miss:.0%} off the linear "
            "curve, which no nonlinear number can mend."
        )
    return replace(taken, found=(*taken.found, *notes))
