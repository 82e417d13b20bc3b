"""A viscosity law from flow curves and capillary tests, with the dies' end loss and slip."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...errors import InputError
from ..readers.measurement import FLOW_CURVE, Measurement
from .estimation import Outcome, Stage, fitted
from .experiments.capillary import CapillaryFlow
from .experiments.rotational import FlowCurve
from .least_squares import Fit, Points, best_fit
from .material import END_LOSS, END_LOSS_GROWTH, EXPONENT, SLIP, SLIP_SPEED, Material, round_stress
from .parts import reference_of
from .time_temperature_shift import fit_with_any_shift, shift_numbers
from .viscosity_laws import fit_viscosity, has_thinned, laws_to_try

# A further number is kept if noise would gain as much less often than this. Slip is expected of a
# melt, and is tested for once. Laws are many.
FOR_SLIP, FOR_A_LAW = 0.02, 0.002
EXACT = 3e-3  # a scatter that no pressure gauge goes below, so that no further number is wanted
FIRST_END_LOSS, FIRST_SLIP = 5.0, 0.1  # in wall stresses; and as a share of the flow


def material_of(fit: Fit, law: str | None, reference: float | None) -> Material:
    numbers = fit.curve.numbers(fit.parameters)
    numbers |= shift_numbers(fit.shift, law) if fit.shift and law else {}
    return Material(fit.curve.model, numbers, reference)


def fit_to_capillary(
    capillary: CapillaryFlow, flows: list[Measurement], name: str | None, law: str | None
) -> tuple[Outcome, str | None]:
    """The law of that `name`, or the simplest that serves; and the law of any temperature shift.

    The tests with rough corrections are a flow curve, which gives each law its start.
    """
    tests = [*flows, *map(_roughly_corrected, capillary.tests)]
    points, experiments = Points.of(tests), [capillary, *([FlowCurve(flows)] if flows else [])]
    first, law = fit_with_any_shift(points, partial(fit_viscosity, name=name), law)
    reference, reduced = reference_of(tests, first.shift), points.reduced(first.shift).thinned()
    outcomes, rates = [], len(np.unique(np.log(reduced.x).round(2)))
    for curve in (curve for curve in laws_to_try(name) if curve.bounds.shape[1] < rates):
        rough = best_fit(curve, curve.starts(reduced), reduced)
        start = material_of(Fit(curve, rough.parameters, shift=first.shift), law, reference)
        start = with_wall_numbers(start, capillary)
        if len(start.numbers) < sum(own.size for own in experiments):
            found = fitted(start, Stage(list(start.numbers), experiments))
            # Such a law would invent a viscosity at rest.
            outcomes += [found] * (bool(name) or not lacks_plateau(found.material, reduced.x))
    if not outcomes:
        raise InputError(
            f"{capillary.size} rows are too few for the {name or 'simplest'} law together with "
            "the corrections that their dies need."
        )
    outcomes.sort(key=lambda own: (len(own.stage.free), own.scatter))
    serving = (
        own
        for own in outcomes
        if own.scatter < EXACT
        or not any(other.is_better_than(own, FOR_A_LAW) for other in outcomes)
    )
    return with_needed_wall_numbers(next(serving), capillary), law


def with_wall_numbers(material: Material, capillary: CapillaryFlow) -> Material:
    """The material, with first guesses at whatever the dies can show."""
    stresses = _rough_stresses(capillary.rows)
    stress, numbers = round_stress(stresses), {}
    if capillary.shows_end_loss:
        numbers[END_LOSS] = FIRST_END_LOSS
    if capillary.shows_slip:
        speeds = capillary.apparent * capillary.diameters / 8 * (stress / stresses) ** 2
        numbers |= {SLIP_SPEED: FIRST_SLIP * np.median(speeds), EXPONENT: 2.0}
    return replace(material, wall_stress=stress).changed(numbers)


def with_needed_wall_numbers(outcome: Outcome, capillary: CapillaryFlow) -> Outcome:
    """Let the end loss grow with the stress, and leave out slip, as the data ask."""
    material, stage = outcome.material, outcome.stage
    if capillary.shows_end_loss and outcome.scatter > EXACT:
        more = stage._replace(free=[*stage.free, END_LOSS_GROWTH])
        growing = fitted(material.changed({END_LOSS_GROWTH: 1.0}), more)
        outcome = growing if growing.is_better_than(outcome, FOR_A_LAW) else outcome
    if SLIP_SPEED not in material.numbers:
        return outcome
    fewer = stage._replace(free=[name for name in outcome.stage.free if name not in SLIP])
    sticking = fitted(outcome.material.changed({}, without=SLIP), fewer)
    slips = sticking.scatter > EXACT and outcome.is_better_than(sticking, FOR_SLIP)
    return outcome if slips else sticking


def lacks_plateau(material: Material, rates: np.ndarray) -> bool:
    """Whether a viscosity law has thinned already at the lowest of the `rates`."""
    times = [value for name, value in material.numbers.items() if material.unit(name) == "s"]
    return has_thinned(times, rates)


def _rough_stresses(rows: np.ndarray) -> np.ndarray:
    rate, viscosity, pressure, _, length = rows.T
    return np.where(np.isnan(pressure), viscosity * rate, pressure / (4 * length + FIRST_END_LOSS))


def _roughly_corrected(test: Measurement) -> Measurement:
    rows = np.column_stack([test.rows[:, 0], _rough_stresses(test.rows) / test.rows[:, 0]])
    return Measurement(test.file, test.title, FLOW_CURVE, "", rows, test.kelvins, test.label)
