"""`fit`: from a rheometer's files to fluid.toml."""

import warnings
from argparse import Namespace
from pathlib import Path

from ..errors import SolverError, SwellWarning
from ..materials.fit import fit_fluid
from ..materials.fitted import FLUID, NAMES, FluidFit
from ..parallel import on_first_rank
from ..results.safe_writing import claim_folder, free_name, to_json
from ..textfiles import printable
from . import console

FLAGS = ("test", "columns", "units", "temperatures", "within", "modes", "shift", "melt_flow_rate")
OF_DIES = ("die_diameter", "die_length", "barrel_diameter", "distance", "density", "solid_density")
MOST_LISTED = 40  # of the tests that were not used


def fit(given: Namespace) -> int:
    """The `fit` command. Only the first rank works, unless there are swells to solve for."""
    if not given.swell:
        on_first_rank(lambda: _finish(_fitted(given), given))
        return 0
    if given.output:  # refuse it now, and not after the solves
        on_first_rank(lambda: _claim(given))
    console.follow_library()
    try:
        found = _fitted(given)
    except SolverError as error:
        console.tell(f"error: {error}")
        return 1
    on_first_rank(lambda: _finish(found, given))
    return 0


def _claim(given: Namespace) -> None:
    claim_folder(given.output, given.overwrite, NAMES)


def _fitted(given: Namespace) -> FluidFit:
    flags = {name: getattr(given, name) for name in (*FLAGS, *OF_DIES, "swell", "swell_columns")}
    with warnings.catch_warnings(action="ignore", category=SwellWarning):  # the fit carries its own
        return fit_fluid(given.files, given.fluid, **flags)


def _finish(found: FluidFit, given: Namespace) -> None:
    folder = Path(given.output or free_name("fit"))
    found.write(folder, given.overwrite)
    if len(found.tests) > 1:
        console.tell(_tests(found))
    console.print_result(to_json(found.record()) if given.json else _report(found))
    for kind, remarks in (("note", found.notes), ("warning", found.warnings)):
        for remark in remarks:
            console.tell(f"{kind}: {remark}")
    console.tell(f"the fluid is {folder / FLUID}, and the picture is beside it")


def _report(found: FluidFit) -> str:
    lines = (f"  {name:<24}{text}" for name, text in found.rows().items())
    return "\n".join([found.title, *lines])


def _tests(found: FluidFit) -> str:
    lines, several = ["the tests, of which --test chooses:"], len({t.file for t in found.tests}) > 1
    for place, test in enumerate(found.tests):
        name = f"{printable(Path(test.file).name) * several} {test.title}".strip()
        what = test.what.partition(". ")[0] + f" of {len(test.rows)} points" * bool(len(test.rows))
        if place in found.used or place < MOST_LISTED:
            lines.append(
                f"  {place + 1:>3} {'used' if place in found.used else '':<5}{what}"
                + f": {name}" * bool(name)
            )
    return "\n".join(lines)
