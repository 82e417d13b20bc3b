"""Which of the tests in some files a fit uses, and which of their rows."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ... import checks
from ...errors import InputError
from ...temperatures import read_temperature, to_kelvin
from ..readers.capillary import NO_SWELL
from ..readers.cells import POINT, number
from ..readers.measurement import (
    CAPILLARY,
    FLOW_CURVE,
    FREQUENCY_SWEEP,
    MELT_FLOW,
    NEITHER,
    SWELL,
    TRANSIENTS,
    Measurement,
)
from .time_temperature_shift import APART, FEWEST

Tests = int | str | Sequence[int] | None
Within = str | Sequence[float | None] | None


def chosen(tests: list[Measurement], asked: Tests, wanted: str | None) -> list[int]:
    """The indices of the tests to fit: those `asked`, or each file's first of the `wanted` kind.

    With that come the file's other tests of its kind that were measured at other temperatures, or
    in other dies. A file that has only start-up tests gives them all.
    """
    if asked is not None and str(asked).strip().lower() != "all":
        places = _places(asked, len(tests))
        for place in (place for place in places if not _is_usable(tests[place])):
            raise InputError(f"Test {place + 1} cannot be fitted. {_why_not(tests[place])}")
        return places
    places = []
    for file in dict.fromkeys(test.file for test in tests):
        own = [k for k, test in enumerate(tests) if test.file == file]
        usable = [k for k in own if _is_usable(tests[k])]
        if not usable:
            nearest = [k for k in own if tests[k].fault] or own
            raise InputError(
                f"{file}: " + " ".join(dict.fromkeys(_why_not(tests[k]) for k in nearest[:5]))
            )
        if not asked:
            usable = [k for k in usable if not tests[k].preparatory] or usable
            usable = [k for k in usable if tests[k].kind not in TRANSIENTS] or usable
        first = next((k for k in usable if tests[k].kind == wanted), usable[0])
        alike = [k for k in usable if tests[k].kind == tests[first].kind]
        if asked or tests[first].kind in TRANSIENTS:
            places += usable
        elif tests[first].kind == CAPILLARY:
            places += {_conditions(tests[k]): k for k in reversed(alike)}.values()
        else:
            places += alike if _is_a_series([tests[k] for k in alike]) else [first]
    return sorted(places)


def swell_tests(tests: list[Measurement]) -> list[Measurement]:
    """A file's tables of swell, all of which have to be sound. It may have other tables too."""
    tests = [test for test in tests if test.what != NO_SWELL] or tests
    for test in (test for test in tests if not _is_usable(test, SWELL)):
        raise InputError(f"{test.file}: {_why_not(test)}")
    return tests


def at_temperatures(
    tests: list[Measurement], given: str | Sequence[str] | None
) -> list[Measurement]:
    """The tests at the user's temperatures: one for each test, or one for all."""
    if given is None:
        return tests
    texts = given.split(",") if isinstance(given, str) else list(given)
    if len(texts) not in (1, len(tests)):
        raise InputError(f"--temperatures has {len(texts)} values for {len(tests)} tests.")
    kelvins = [to_kelvin(*read_temperature("Each of --temperatures", text)) for text in texts]
    pairs = zip(tests, kelvins * (len(tests) // len(kelvins)), strict=True)
    return [replace(test, kelvins=np.full(len(test.rows), kelvin)) for test, kelvin in pairs]


def trimmed(test: Measurement, within: Within) -> Measurement:
    """The test cut to the rates or frequencies `within` two ends, either of which may be open."""
    if within is None or test.kind in (*TRANSIENTS, MELT_FLOW):
        return test
    ends = within.split(":") if isinstance(within, str) else list(within)
    values = [number(str(end).strip(), POINT) for end in ends]
    if len(ends) != 2 or any(
        e not in (None, "") and np.isnan(v) for e, v in zip(ends, values, strict=True)
    ):
        raise InputError(
            f"--within must be FROM:TO, in 1/s or rad/s, as in 1:500 or 1:, not {within!r}."
        )
    kept = test.only(~((test.rows[:, 0] < values[0]) | (test.rows[:, 0] > values[1])))
    if len(kept.rows) < FEWEST:
        raise InputError(
            f"--within leaves {len(kept.rows)} points of {test.file}, which runs from "
            f"{test.rows[:, 0].min():.3g} to {test.rows[:, 0].max():.3g}."
        )
    return kept


def _places(asked: int | str | Sequence[int], count: int) -> list[int]:
    listed = asked.split(",") if isinstance(asked, str) else np.atleast_1d(asked).tolist()
    numbers = [int(n) if re.fullmatch(r" *[0-9]{1,6} *", str(n)) else n for n in listed or [""]]
    return list(dict.fromkeys(checks.integer("--test", n, 1, count) - 1 for n in numbers))


def _is_usable(test: Measurement, kind: str | None = None) -> bool:
    if (test.kind == SWELL) != (kind == SWELL):
        return False
    return len(test.rows) >= (1 if test.kind in (SWELL, MELT_FLOW) else FEWEST)


def _conditions(test: Measurement) -> tuple[object, ...]:
    """The dies and the temperature of a capillary test. Another with the same is another sample."""
    dies = np.unique(np.nan_to_num(test.rows[:, 3:]), axis=0).tobytes()
    return dies, round(np.nan_to_num(test.temperatures.mean()) / APART)


def _why_not(test: Measurement) -> str:
    if test.fault:
        return test.fault
    if test.kind == NEITHER:
        joint = "" if ". " in test.what else ", and a fit needs a flow curve or a frequency sweep"
        return f"It is {test.what}{joint}."
    if test.kind == SWELL and len(test.rows):
        return "It is a table of swells. Give it by --swell, beside a flow curve or a sweep."
    names = {FLOW_CURVE: "rate and viscosity", FREQUENCY_SWEEP: "frequency, G' and G''"}
    values = names.get(test.kind, "values")
    if test.kind in (SWELL, MELT_FLOW):
        return "It has no row whose values are all there, and above zero."
    return f"It has {len(test.rows)} rows whose {values} are above zero, and a fit needs {FEWEST}."


def _is_a_series(tests: list[Measurement]) -> bool:
    """Whether each was measured at a temperature of its own."""
    if any(test.kelvins is None for test in tests):
        return False
    return bool((np.diff(np.sort([test.temperatures.mean() for test in tests])) > APART).all())
