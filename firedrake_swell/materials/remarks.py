"""What a user should know about a fit: how it was made, what was assumed, and what is doubtful."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..textfiles import printable
from .fitted import FluidFit
from .fitting.experiments.capillary import CapillaryFlow, MeltFlowRate
from .fitting.experiments.swell import MeasuredSwell
from .fitting.material import END_LOSS, SLIP_SPEED, TIME_SCALE, Material
from .fitting.parts import AnyPart, Comparison, Part
from .fitting.procedure import INELASTIC
from .fitting.relaxation_spectrum import nonlinear_numbers
from .fitting.time_temperature_shift import APART, isotherms
from .fitting.viscous_fit import lacks_plateau
from .readers.measurement import CALLED, FREQUENCY_SWEEP, SWELL, TRANSIENTS, Measurement
from .uncertainty import NOTHING

# Rms errors that are poor. They are judgements, as is the next.
POOR, POORS = 0.1, dict.fromkeys(TRANSIENTS, 0.2) | {SWELL: 0.03}
# The share of the viscosity at rest that a sweep must reach, for that to be known.
TERMINAL = 0.8
MOST_LINES = 5


def notes_on(fit: FluidFit) -> list[str]:
    main, material, notes = fit.parts[0], fit.material, []
    for test in (test for part in fit.parts for test in part.tests if test.unusable):
        lines = ", ".join(map(str, test.unusable[:MOST_LINES])) + " and others" * (
            len(test.unusable) > MOST_LINES
        )
        notes.append(f"Left out of {_name(test)}, for want of values above zero: line {lines}.")
    if material.reference and any(test.kelvins is None and test.label for test in main.tests):
        notes.append("Temperatures were taken from titles or file names. See --temperatures.")
    if len(isotherms(main.experiment.kelvins)) > 1 and not material.shift:
        notes.append("The temperatures need no shift, so this is taken for a master curve.")
    others = [t for k, t in enumerate(fit.tests) if k not in fit.used and len(t.rows)]
    if material.reference and any(
        test.kind == fit.kind and abs(test.temperatures.mean() - material.reference) > APART
        for test in others
    ):
        notes.append("Other tests are at other temperatures: --test all fits the shift too.")
    for part in (part for part in fit.parts if isinstance(part, Comparison)):
        notes += _method(part)
    return notes


def warnings_on(fit: FluidFit, passed_over: list[Measurement]) -> list[str]:
    """Those on a fit, and on the tests that were chosen for it but `passed_over`."""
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
    unused = [
        f"The {CALLED[test.kind]} was not used: it is for a spectrum, from a frequency sweep."
        for test in passed_over
        if test.kind in TRANSIENTS and not test.fault
    ]
    found = [text for test in tests for text in test.found]
    doubts = [doubt for part in fit.parts for doubt in _doubts(part, fit)]
    every = [*unread[:MOST_LINES], *unused, *assumed, *found, *_of_modes(fit), *doubts]
    return list(dict.fromkeys(every))


def _method(part: Comparison) -> Iterator[str]:
    own, numbers = part.experiment, part.material.numbers
    if isinstance(own, MeltFlowRate):
        yield (
            f"To give the melt flow rate, every time and viscosity was multiplied by "
            f"{numbers[TIME_SCALE]:.3g}. The picture has the fluid before that."
        )
    elif isinstance(own, CapillaryFlow):
        yield from _corrections(own, part.material)
    elif isinstance(own, MeasuredSwell):
        yield (
            f"Each swell was solved for {own.solves} times: as a creeping jet from a straight die, "
            "without gravity, surface tension or cooling."
        )
    elif not part.is_fitted:
        yield (
            f"The start-up of shear was not fitted, and is predicted to {part.rms_error:.0%} rms. "
            "--test all fits it too."
        )


def _corrections(own: CapillaryFlow, material: Material) -> Iterator[str]:
    made = ["Rabinowitsch"] + ["Bagley"] * own.shows_end_loss + ["Mooney"] * own.shows_slip
    yield f"Corrections made: {', '.join(made)}."
    if all("corrected" in test.says for test in own.tests):
        yield "The stresses are headed as corrected, so Bagley's correction was taken as made."
    if own.shows_slip and SLIP_SPEED not in material.numbers:
        yield "The diameters show no slip beyond their scatter."
    if not own.shows_slip:
        more = "a further die" if len(set(np.nan_to_num(own.diameters))) > 1 else "two diameters"
        yield f"Mooney's correction could not be made: it needs {more}. No slip was assumed."


def _of_modes(fit: FluidFit) -> Iterator[str]:
    """Warnings on a viscoelastic fluid as a whole."""
    material, bars = fit.material, fit.uncertainty.bars if fit.uncertainty else {}
    if not material.mode_count:
        return
    if not fit.parts[0].is_spectrum:
        yield (
            "This elastic fluid is a stand-in: it has the flow curve and the swells, but its modes "
            "were not measured. Trust it for the swell at like rates and distances."
        )
    defaults, alone = nonlinear_numbers(material.model), len(fit.parts) == 1
    for name in (name for name in material.nonlinear if name in bars):
        value = material.numbers[name]
        if bars[name].fixed_by == NOTHING:
            what = "a default" if value == defaults[name] else "a guess"
            tests = "start-up of extension or measured swell"
            remedy = f"Give {tests} too, to fit it." if alone else f"More {tests} would fix it."
            yield f"{name} = {value:.2g} is only {what}, and the swell depends on it. {remedy}"
        elif material.is_at_limit(name):
            yield f"{name} is at its limit, so the model may not follow the data."


def _doubts(part: AnyPart, fit: FluidFit) -> Iterator[str]:
    material, own = fit.material, part.experiment
    if part.is_fitted and part.rms_error > POORS.get(part.kind, POOR):
        cut = ", and leave noise out with --within" * (part.kind not in POORS)
        yield (
            f"The fit to the {CALLED[part.kind]} is poor: its rms error is "
            f"{part.rms_error:.0%}. Look at the picture{cut}."
        )
    if part.kind == FREQUENCY_SWEEP and not part.is_spectrum:
        yield (
            "The complex viscosity was taken for the steady one, by the rule of Cox and Merz. "
            "That fails for pastes and gels, and leaves out any elasticity."
        )
    is_law = part is fit.parts[0] and not material.mode_count
    if is_law and lacks_plateau(material, np.concatenate([other.rates for other in fit.parts])):
        yield "The data show no plateau, so the viscosity at rest is a guess."
    if isinstance(part, Part) and part.is_spectrum:
        yield from _of_sweep(part, material)
    if isinstance(own, CapillaryFlow) and END_LOSS not in material.numbers:
        if isinstance(own, MeltFlowRate):
            yield "The end loss of the melt flow rate's short die is unknown, and was left out."
        elif not all("corrected" in test.says for test in own.tests):
            yield (
                "Bagley's correction could not be made: it needs the pressures of two lengths of "
                "die. Any loss at the die's ends makes the viscosity too high."
            )
    if isinstance(own, MeasuredSwell):
        yield from _of_swell(own)


def _of_sweep(part: Part, material: Material) -> Iterator[str]:
    points = part.reduced
    lowest = points.x.min(keepdims=True)
    if material.moduli(lowest)[0, 1] / lowest[0] < TERMINAL * material.viscosity:
        yield (
            "The sweep does not reach the terminal zone, so the slowest mode and the "
            "viscosity at rest are extrapolated."
        )
    if np.median(points.logs[:, 1] - points.logs[:, 0]) > np.log(INELASTIC):
        yield "G' is mostly too small beside G'' to be measured, so the spectrum means little."


def _of_swell(own: MeasuredSwell) -> Iterator[str]:
    yield (
        "The error bars hold for this model. Round dies hardly tell one model from another, and "
        "two that agree there can differ by 10% in the thickness of a sheet or a tube."
    )
    if np.isnan(own.rows[:, 2]).any():
        yield "The swells have no distance, and were taken as fully relaxed. See --distance."
    if np.isnan(own.rows[:, 4]).any():
        yield "The swells' die has no length, so 5 diameters were assumed. See --die-length."
    if not own.settled:
        yield f"The fit had not settled after {own.solves} solves. This is the best so far."
    if (rough := max(solved.error / solved.swell for solved in own.solved)) > POORS[SWELL]:
        yield f"The solver's own error in a swell is up to {rough:.0%}, which the fit takes over."


def _name(test: Measurement) -> str:
    return repr(test.title or printable(Path(test.file).name))
