"""`fit_fluid`: from a rheometer's files to a fitted fluid."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from .. import checks
from ..errors import InputError, SwellWarning
from ..parallel import is_root
from ..physics.fluids.catalogue import CATALOGUE
from .fitted import FluidFit
from .fitting.error_bars import error_bars
from .fitting.least_squares import quantity
from .fitting.melt_flow_rate import given_test
from .fitting.procedure import Procedure
from .fitting.relaxation_spectrum import MOST_MODES
from .fitting.selection import Tests, Within, at_temperatures, chosen, swell_tests, trimmed
from .fitting.time_temperature_shift import LAWS
from .fitting.viscosity_laws import is_viscosity_law
from .readers import die_headings as d
from .readers.columns import Overrides
from .readers.measurement import FLOW_CURVE, FREQUENCY_SWEEP, TRANSIENTS, Measurement
from .readers.measurements import read_measurements
from .readers.statements import given
from .remarks import notes_on, warnings_on

File = str | os.PathLike[str]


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
    swell: File | Sequence[File] | None = None,
    swell_columns: str | Sequence[str] | None = None,
    melt_flow_rate: str | Sequence[str] | None = None,
    die_diameter: str | None = None,
    die_length: str | None = None,
    barrel_diameter: str | None = None,
    distance: str | None = None,
    density: str | None = None,
    solid_density: str | None = None,
) -> FluidFit:
    """Fit a fluid to any mixture of a rheometer's tests, and give its numbers error bars.

    They may be flow curves, frequency sweeps, capillary tests, and start-up of extension or shear.
    What had to be assumed, and any doubt about the fit, is given as a `SwellWarning`. Only `swell`
    needs Firedrake, and then the call is for all ranks.

    Parameters
    ----------
    files
        One or several: text as TRIOS, RheoCompass or a spreadsheet saves it, or .xlsx.
    fluid
        The name of a law. Unless given, it is the simplest viscosity law that serves, or for a
        frequency sweep "giesekus", or the model that serves the start-up tests.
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
    swell, swell_columns
        One or several tables of measured swell, to which the solver adjusts the fluid; and what
        their columns hold, in place of their names.
    melt_flow_rate
        As in "2.3 g/10 min,2.16 kg,190 °C". The fluid is scaled so that it has this.
    die_diameter, die_length, barrel_diameter, distance
        As in "2 mm", for a capillary or a swell table that does not give them.
    density, solid_density
        As in "760 kg/m^3": the melt's, for a rate by mass; and that of strands measured cold.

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
    sizes = {
        d.DIAMETER: die_diameter,
        d.LENGTH: die_length,
        d.BARREL: barrel_diameter,
        d.DISTANCE: distance,
        d.DENSITY: density,
        d.SOLID_DENSITY: solid_density,
    }
    set_up = {n: given(n, "--" + n.replace("_", "-"), v) for n, v in sizes.items() if v is not None}
    if not (paths := _paths(files)):
        raise InputError("A fit needs a file.")
    overrides = replace(Overrides.given(columns, units), set_up=set_up)
    tests = [found for path in paths for found in read_measurements(path, overrides)]
    wanted = name and (FLOW_CURVE if is_viscosity_law(name) else FREQUENCY_SWEEP)
    places = chosen(tests, test, wanted)
    used = at_temperatures([trimmed(tests[place], within) for place in places], temperatures)
    further = _swells(
        swell, replace(overrides, columns=Overrides.given(swell_columns, None).columns)
    )
    further += [given_test(melt_flow_rate, set_up)] if melt_flow_rate is not None else []
    taken = dict(zip(places, used, strict=True)) | dict(enumerate(further, len(tests)))
    procedure = Procedure(taken, name, count, law, all_fitted=test is not None)
    procedure.run()
    fit = _result(procedure, [*tests, *further], set_up)
    for message in fit.warnings if is_root() else ():
        warnings.warn(message, SwellWarning, stacklevel=2)
    return fit


def _paths(files: File | Sequence[File] | None) -> list[Path]:
    listed = [files] if isinstance(files, str | os.PathLike) else files or []
    return list(dict.fromkeys(map(Path, listed)))


def _swells(files: File | Sequence[File] | None, overrides: Overrides) -> list[Measurement]:
    tables = (read_measurements(path, overrides, of_swell=True) for path in _paths(files))
    tests = [test for own in tables for test in swell_tests(own)]
    if (count := sum(len(test.rows) for test in tests)) > checks.MAX_SWELLS:
        raise InputError(
            f"--swell has {count} rows, and each takes several solves. Give at most "
            f"{checks.MAX_SWELLS}: three to six are enough."
        )
    return tests


def _result(procedure: Procedure, tests: list[Measurement], set_up: dict[str, float]) -> FluidFit:
    kinds = {part.kind for part in procedure.parts if part.is_fitted}
    used = [k for k, test in procedure.tests.items() if test.kind in kinds and not test.fault]
    tests = [
        procedure.tests[k] if t.kind in TRANSIENTS and k in procedure.tests else t
        for k, t in enumerate(tests)
    ]
    densities = {
        n: quantity(set_up[n], "kg/m^3") for n in (d.DENSITY, d.SOLID_DENSITY) if n in set_up
    }
    material = replace(procedure.material, further=densities if d.DENSITY in densities else {})
    bars = error_bars(material, procedure.covariance)
    fit = FluidFit(procedure.parts, procedure.law, tests, used, fitted=material, uncertainty=bars)
    shown = {part.kind for part in procedure.parts}
    passed_over = [test for test in procedure.tests.values() if test.kind not in shown]
    fit.notes, fit.warnings = notes_on(fit), warnings_on(fit, passed_over)
    return fit
