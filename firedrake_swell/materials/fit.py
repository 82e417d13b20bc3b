"""`fit_fluid`: from a rheometer's files to a fitted fluid."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from .. import checks
from ..errors import InputError, SolverError, SwellWarning
from ..parallel import is_root
from ..physics.fluids.catalogue import CATALOGUE
from .fitted import FluidFit
from .fitting.least_squares import Fit, Points
from .fitting.parts import Part
from .fitting.relaxation_spectrum import (
    MOST_MODES,
    Spectrum,
    SteadyShear,
    fit_nonlinear,
    fit_spectrum,
)
from .fitting.selection import Tests, Within, at_temperatures, chosen, trimmed
from .fitting.time_temperature_shift import (
    APART,
    LAWS,
    NO_SHIFT,
    celsius,
    fit_superposed,
    isotherms,
)
from .fitting.viscosity_laws import fit_viscosity, is_viscosity_law
from .readers.columns import Overrides
from .readers.measurements import FLOW_CURVE, FREQUENCY_SWEEP, Measurement, read_measurements
from .remarks import INELASTIC, notes_on, warnings_on

File = str | os.PathLike[str]
USUAL_MODEL = "giesekus"  # it thins, and converges furthest


def fit_fluid(
    files: File | Sequence[File],
    fluid: str | None = None,
    *,
    test: Tests = None,
    columns: str | Sequence[str] | None = None,
    units: str | Mapping[str, str] | None = None,
    temperatures: str | Sequence[str] | None = None,
    within: Within = None,
    modes: int | None = None,
    shift: str | None = None,
) -> FluidFit:
    """Fit a fluid to a rheometer's flow curves or frequency sweeps. It needs no Firedrake.

    What had to be assumed, and any doubt about the fit, is given as a `SwellWarning`.

    Parameters
    ----------
    files
        One or several: text as TRIOS, RheoCompass or a spreadsheet saves it, or .xlsx.
    fluid
        The name of a law. Unless given, it is the simplest viscosity law that serves, or for a
        frequency sweep "giesekus".
    test
        The number of a test, counting from 1 through all files; or several, or "all". Unless
        given, it is the first of each file that can be fitted.
    columns
        What each holds, as in ["shear_rate", "skip", "viscosity"], in place of the file's names.
    units
        As in {"viscosity": "mPa*s"}, in place of the file's.
    temperatures
        As in ["160 °C", "190 °C"]: one for each test that is used, in place of the file's.
    within
        The lowest and the highest rate or frequency to use, in 1/s or rad/s. Either may be None.
    modes
        How many a spectrum is to have. As few as serve, unless given.
    shift
        "arrhenius", "wlf" or "exponential", for tests at several temperatures. The first that
        serves, unless given.

    Examples
    --------
    >>> _ = Path("oil.csv").write_text("rate [1/s],stress [Pa]\\n1,2.5\\n10,25\\n100,250")
    >>> fit_fluid("oil.csv").table["viscosity"]
    '2.5 Pa*s'
    """
    name = (
        None if fluid is None else checks.choice("--fluid", str(fluid).strip().lower(), CATALOGUE)
    )
    law = None if shift is None else checks.choice("--shift", str(shift).strip().lower(), LAWS)
    count = None if modes is None else checks.integer("--modes", modes, 1, MOST_MODES)
    paths = [Path(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]
    if not paths:
        raise InputError("A fit needs a file.")
    overrides = Overrides.given(columns, units)
    tests = [found for path in dict.fromkeys(paths) for found in read_measurements(path, overrides)]
    wanted = name and (FLOW_CURVE if is_viscosity_law(name) else FREQUENCY_SWEEP)
    places = chosen(tests, test, wanted)
    used = at_temperatures([trimmed(tests[place], within) for place in places], temperatures)
    parts, law = _fitted(used, name, count, law)
    fitted = [test for part in parts for test in part.tests]
    fit = FluidFit(parts, law, tests, [p for p, t in zip(places, used, strict=True) if t in fitted])
    fit.notes, fit.warnings = notes_on(fit), warnings_on(fit)
    for message in fit.warnings if is_root() else ():
        warnings.warn(message, SwellWarning, stacklevel=2)
    return fit


def _fitted(
    tests: list[Measurement], name: str | None, count: int | None, law: str | None
) -> tuple[list[Part], str | None]:
    """The main fit, any flow curve beside a spectrum, and the law of the temperature shift."""
    flows, sweeps = ([t for t in tests if t.kind == kind] for kind in (FLOW_CURVE, FREQUENCY_SWEEP))
    elastic = bool(sweeps) and (bool(count) or not _is_inelastic(sweeps))
    if not (name or flows or elastic):
        name = "newtonian"  # a liquid that thinned would be elastic
    viscous = is_viscosity_law(name) if name else not elastic
    if viscous and count:
        raise InputError("--modes is for a viscoelastic fluid, and a frequency sweep.")
    if viscous:
        points = Points.of(flows or sweeps)
        if not flows:  # by the rule of Cox and Merz, the stress is |G*|
            points = points._replace(logs=points.sizes[:, None])
        fit, law = _with_any_shift(points, partial(fit_viscosity, name=name), law)
        return [Part(flows or sweeps, points, fit)], law
    if not sweeps:
        raise InputError(
            f"The {name} fluid needs a frequency sweep, for its relaxation times. A flow curve "
            "alone gives only a viscosity law."
        )
    if name and not CATALOGUE[name].takes_modes:
        raise InputError(
            f"The {name} fluid is no viscosity law and has no modes, so it cannot be fitted."
        )
    points = Points.of(sweeps)
    fit, law = _with_any_shift(
        points, partial(fit_spectrum, model=name or USUAL_MODEL, count=count), law
    )
    spectrum = Part(sweeps, points, fit)
    return [spectrum, *([_nonlinear(spectrum, flows)] if flows else [])], law


def _with_any_shift(
    points: Points, fit_curve: Callable[[Points], Fit], law: str | None
) -> tuple[Fit, str | None]:
    groups = isotherms(points.kelvins)
    if len(groups) > 1:
        if np.isnan(points.kelvins).any():
            raise InputError("Only some of the tests have a temperature. Give --temperatures.")
        first = next((group for group in groups if 0 in group), groups[0])
        origin = round(points.kelvins[first].mean() - 0.05, 1) + 0.05  # a tenth of a °C
        fit, law = fit_superposed(points.thinned(), fit_curve, law, origin)
        if fit.shift and fit.shift.sensitivity > NO_SHIFT:
            return fit, law
    elif law:
        raise InputError(
            "--shift needs tests at several temperatures. See --test and --temperatures."
        )
    return fit_curve(points.thinned()), None


def _nonlinear(spectrum: Part, flows: list[Measurement]) -> Part:
    points, fit = Points.of(flows), spectrum.fit
    assert isinstance(fit.curve, Spectrum)
    reference = spectrum.reference
    if not fit.shift and reference and (far := np.abs(points.kelvins - reference) > APART).any():
        raise InputError(
            f"The frequency sweep is at {celsius(reference)} and the flow curve at "
            f"{celsius(points.kelvins[far][0])}. That needs sweeps at several temperatures too."
        )
    curve = SteadyShear(fit.curve, fit.parameters)
    found = fit_nonlinear(curve, points.reduced(fit.shift).thinned())
    part = Part(flows, points, replace(found, shift=fit.shift))
    try:
        part.fit.misses(points)
    except SolverError as error:
        raise InputError(f"The flow curve cannot be fitted. {error}") from None
    return part


def _is_inelastic(sweeps: list[Measurement]) -> bool:
    rows = np.concatenate([sweep.rows for sweep in sweeps])
    fastest = rows[rows[:, 0] >= np.median(rows[:, 0])]
    return bool(np.median(fastest[:, 2] / fastest[:, 1]) > INELASTIC)
