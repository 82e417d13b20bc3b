"""What a user should know about a fit: how it was made, what was assumed, and what is doubtful."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..textfiles import printable
from .fitted import FluidFit
from .fitting.parts import Part
from .fitting.relaxation_spectrum import Spectrum, SteadyShear, nonlinear_numbers
from .fitting.time_temperature_shift import APART, isotherms
from .fitting.viscosity_laws import ViscosityLaw
from .readers.measurements import FREQUENCY_SWEEP, Measurement

POOR = 0.1  # an rms error; a judgement, as are the next two
# The share of the viscosity at rest that a sweep must reach, for that to be known.
TERMINAL = 0.8
INELASTIC = 100  # G'' over G', beyond which a rheometer hardly measures G'
MOST_LINES = 5


def notes_on(fit: FluidFit) -> list[str]:
    main, notes = fit.parts[0], []
    for test in (test for part in fit.parts for test in part.tests if test.unusable):
        lines = ", ".join(map(str, test.unusable[:MOST_LINES])) + " and others" * (
            len(test.unusable) > MOST_LINES
        )
        notes.append(f"Left out of {_name(test)}, for want of values above zero: line {lines}.")
    if main.reference and any(test.kelvins is None for test in main.tests):
        notes.append("Temperatures were taken from titles or file names. See --temperatures.")
    if len(isotherms(main.points.kelvins)) > 1 and not main.fit.shift:
        notes.append("The temperatures need no shift, so this is taken for a master curve.")
    others = [t for k, t in enumerate(fit.tests) if k not in fit.used and len(t.rows)]
    if main.reference and any(
        test.kind == fit.kind and abs(test.temperatures.mean() - main.reference) > APART
        for test in others
    ):
        notes.append("Other tests are at other temperatures: --test all fits the shift too.")
    return notes


def warnings_on(fit: FluidFit) -> list[str]:
    tests = [test for part in fit.parts for test in part.tests]
    several = len({test.file for test in tests}) > 1
    assumed = [
        f"{printable(Path(t.file).name)}: " * several + text for t in tests for text in t.assumed
    ]
    unread = [
        f"Test {k + 1} cannot be read, and was passed over. {test.fault}"
        for k, test in enumerate(fit.tests)
        if test.fault
    ]
    doubts = [doubt for part in fit.parts for doubt in _doubts(part)]
    return list(dict.fromkeys([*unread[:MOST_LINES], *assumed, *_defaults(fit), *doubts]))


def _defaults(fit: FluidFit) -> Iterator[str]:
    if not fit.parts[0].is_spectrum:
        return
    numbers = list(nonlinear_numbers(fit.table["model"]).items())
    for place, (name, value) in enumerate(numbers):
        if place or len(fit.parts) == 1:
            remedy = (
                "A flow curve fixes only one number."
                if place
                else "Give a flow curve too, to fit it."
            )
            yield f"{name} = {value:g} is only a default, and the swell depends on it. {remedy}"


def _doubts(part: Part) -> Iterator[str]:
    curve, parameters, points = part.fit.curve, part.fit.parameters, part.reduced
    kind = part.tests[0].kind
    if part.rms_error > POOR:
        yield (
            f"The fit to the {kind.replace('-', ' ')} is poor: its rms error is "
            f"{part.rms_error:.0%}. Look at the picture, and leave noise out with --within."
        )
    if isinstance(curve, ViscosityLaw):
        if kind == FREQUENCY_SWEEP:
            yield (
                "The complex viscosity was taken for the steady one, by the rule of Cox and Merz. "
                "That fails for pastes and gels, and leaves out any elasticity."
            )
        if curve.lacks_plateau(parameters, points):
            yield "The data show no plateau, so the viscosity at rest is a guess."
    if isinstance(curve, Spectrum):
        times, moduli, solvent = curve.modes(parameters)
        lowest = points.x.min(keepdims=True)
        if np.exp(part.fit.logs(lowest)[0, 1]) / lowest[0] < TERMINAL * (times @ moduli + solvent):
            yield (
                "The sweep does not reach the terminal zone, so the slowest mode and the "
                "viscosity at rest are extrapolated."
            )
        if np.median(points.logs[:, 1] - points.logs[:, 0]) > np.log(INELASTIC):
            yield "G' is mostly too small beside G'' to be measured, so the spectrum means little."
    if isinstance(curve, SteadyShear) and (np.abs(curve.bounds - parameters) < 0.01).any():
        yield f"{curve.name} is at its limit, so the model cannot follow the flow curve."


def _name(test: Measurement) -> str:
    return repr(test.title or printable(Path(test.file).name))
